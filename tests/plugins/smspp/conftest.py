import itertools

import pytest

import energyconv
from energyconv_smspp.document import netcdf
from tests.plugins.smspp.files import optimum, save


@pytest.fixture
def child_process():
    """Read as the product does, in a child process."""


@pytest.fixture(autouse=True)
def own_process(request, monkeypatch):
    """Forking costs more than most of these tests, and only damaged files need it."""
    if "child_process" not in request.fixturenames and "case" not in request.fixturenames:
        monkeypatch.setattr(netcdf, "isolated", lambda call, seconds: call(lambda more: None))


@pytest.fixture
def file(tmp_path):
    """Save blocks under a new name, and return the path."""
    numbers = itertools.count()
    return lambda *blocks, **more: save(tmp_path / f"in{next(numbers)}.nc4", *blocks, **more)


@pytest.fixture
def assert_optimum(file, tmp_path):
    """Check the optimum of a block and of its copy."""

    def check(block, expected):
        system = energyconv.read(file(block))
        energyconv.write(system, tmp_path / "out.nc")
        for source in (system, tmp_path / "out.nc"):
            assert optimum(source) == pytest.approx(expected)

    return check
