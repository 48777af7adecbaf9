import shutil

import pytest

from tests.support import FIXTURES


@pytest.fixture
def model_folder(tmp_path):
    """A folder with a model in each of the four formats, a broken one and a stray file."""
    folder = tmp_path / "models"
    shutil.copytree(FIXTURES / "gems" / "dispatch", folder / "dispatch")
    for name in ("gboml/microgrid.gboml", "shop/cascade.yaml", "smspp/unit-commitment.nc4"):
        shutil.copy(FIXTURES / name, folder)
    (folder / "broken.gboml").write_text("#NODE a\n#VARIABLES\ninternal: x\n")
    (folder / "README.md").write_text("Not a model.\n")
    return folder
