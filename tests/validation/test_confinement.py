"""A stranger's model reaches neither the network nor a file outside the root."""

import socket
import zipfile

import pytest

import energyconv
from energyconv.io.files import recording
from energyconv.validation.reports import as_text
from tests.validation import models as m
from tests.validation.support import put

REFERENCES = {
    "gboml data": ("x.csv", lambda f, name: m.gboml(f, demand=f'import "{name}"')),
    "gboml node": ("x.gboml", lambda f, name: m.gboml(f, f'#NODE u = import u from "{name}";')),
    "gems series": ("x.tsv", lambda f, name: m.gems(f, series=name.removesuffix(".tsv"))),
    "gems playlist": (
        "x.json",
        lambda f, name: m.gems(f, config=f"scenario-scope: {{playlist-file: '{name}'}}"),
    ),
    "smspp block": ("x.nc4", lambda f, name: m.smspp(f, refers_to=name)),
}
HOMES = {"gems series": "study/input/data-series", "gems playlist": "study/input"}


@pytest.fixture
def outside(tmp_path):
    folder = tmp_path / "outside"
    texts = {"x.csv": m.SERIES, "x.tsv": m.SERIES, "x.gboml": m.gboml_node(), "x.json": "[0]"}
    put(folder, texts)
    m.smspp(folder, "x.nc4")
    return folder


def codes(path, **options):
    result = energyconv.validate(path, **options)
    return {each.code for each in result.diagnostics if each.severity == "error"}


@pytest.mark.parametrize("kind", REFERENCES)
def test_a_reference_cannot_leave_the_root_through_a_link(kind, tmp_path, outside):
    (name, make), root = REFERENCES[kind], tmp_path / "root"
    path = make(root, name)
    (root / HOMES.get(kind, "") / name).symlink_to(outside / name)
    assert codes(path) == codes(path, root=tmp_path) == set()
    assert codes(path, root=root) == {"outside-root"}


@pytest.mark.parametrize("kind", REFERENCES)
@pytest.mark.parametrize("is_absolute", [False, True])
def test_a_reference_cannot_leave_the_root_by_its_name(kind, is_absolute, tmp_path, outside):
    (name, make), root = REFERENCES[kind], tmp_path / "root"
    up = "../" * len((root / HOMES.get(kind, "")).relative_to(tmp_path).parts)
    path = make(root, str(outside / name) if is_absolute else f"{up}outside/{name}")
    with recording() as opened:
        assert codes(path, root=root)
    assert all(each.is_relative_to(root) for each in opened)


@pytest.mark.parametrize(
    "part",
    [
        "input",
        "input/system.yml",
        "input/optim-config.yml",
        "input/model-libraries",
        "input/model-libraries/lib.yml",
        "input/data-series",
    ],
)
def test_no_part_of_a_study_can_be_a_link_out_of_the_root(part, tmp_path):
    study = m.gems(tmp_path / "root")
    (study / part).rename(tmp_path / "moved")
    (study / part).symlink_to(tmp_path / "moved")
    assert codes(study) == set()
    assert "outside-root" in codes(study, root=tmp_path / "root", format="gems")


def test_no_file_of_a_split_case_can_be_a_link_out_of_the_root(tmp_path):
    rest, commands = m.SHOP.split("commands:")
    put(tmp_path, {"root/model.yaml": rest, "commands.yaml": f"commands:{commands}"})
    (tmp_path / "root" / "commands.yaml").symlink_to(tmp_path / "commands.yaml")
    assert codes(tmp_path / "root") == set()
    assert "outside-root" in codes(tmp_path / "root", root=tmp_path / "root")


def test_a_zip_is_read_in_memory(tmp_path):
    (tmp_path / "root").mkdir()
    with zipfile.ZipFile(tmp_path / "root" / "case.shop.zip", "w") as archive:
        archive.writestr("../model.yaml", m.SHOP)
    energyconv.validate(tmp_path / "root")
    assert [path.name for path in tmp_path.rglob("*.*")] == ["case.shop.zip"]


def test_nothing_from_outside_the_root_is_quoted(tmp_path):
    put(tmp_path, {"private.lp": m.LP.replace("3 p", "3 ^^ hidden_words")})
    (tmp_path / "root").mkdir()
    link = tmp_path / "root" / "model.lp"
    link.symlink_to(tmp_path / "private.lp")
    assert "hidden_words" in as_text(energyconv.validate(link))
    for path in (link, link.parent):
        result = energyconv.validate(path, root=link.parent)
        assert not result.ok
        assert "outside the root" in as_text(result)
        assert "hidden_words" not in as_text(result)


@pytest.mark.parametrize("kind", REFERENCES)
@pytest.mark.parametrize("prefix", ["http", "[mode=dap2]http"])
def test_a_url_is_refused_and_nothing_connects(kind, prefix, tmp_path):
    name, make = REFERENCES[kind]
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"{prefix}://127.0.0.1:{listener.getsockname()[1]}/{name}"
        assert codes(make(tmp_path, url)) == {"outside-root"}
        assert codes(url, format=kind.split()[0])
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize("make", [m.gems, m.gboml])
def test_python_in_an_expression_is_not_run(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert codes(make(tmp_path, left='open("ran", "w").write("x") * p'))
    assert not (tmp_path / "ran").exists()
