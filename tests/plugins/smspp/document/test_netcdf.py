"""Limits, damage, and every type and layout that a netCDF file can have."""

import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import energyconv
from energyconv import InvalidInputError
from energyconv_smspp.document import native, netcdf
from energyconv_smspp.document.isolation import DiedError, isolated
from tests.plugins.smspp.files import (
    FIXTURE,
    grid,
    optimum,
    slack,
)


@pytest.mark.usefixtures("child_process")
@pytest.mark.parametrize(
    ("dimensions", "fault"),
    [
        ({"TimeHorizon": 10**12}, "array-values"),
        ({"TimeHorizon": 10**8}, "--limit steps"),
        ({"TimeHorizon": 1, "NumberNodes": 10**7}, "--limit nodes"),
        ({"a": 10**6, "b": 10**6}, "variable Huge"),
    ],
)
def test_sizes_are_checked_before_anything_is_read(dimensions, fault, file):
    path = file({"type": "UCBlock"})
    with netCDF4.Dataset(path, "a") as dataset:
        for name, size in dimensions.items():
            dataset["Block_0"].createDimension(name, size)
        if "a" in dimensions:
            dataset["Block_0"].createVariable("Huge", "f8", ("a", "b"), chunksizes=(9, 9))
    with pytest.raises(InvalidInputError, match=fault):
        energyconv.read(path)


@pytest.mark.usefixtures("child_process")
@pytest.mark.parametrize("length", [0, 5, 100, 3000, -1])
def test_a_truncated_file_is_an_error(length, tmp_path):
    (tmp_path / "cut.nc").write_bytes(FIXTURE.read_bytes()[:length])
    with pytest.raises(InvalidInputError, match="cut short"):
        energyconv.read(tmp_path / "cut.nc", format="smspp")


def test_a_call_that_hangs_or_opens_a_file_does_no_harm():
    def spin(grant):
        while True:
            pass

    with pytest.raises(DiedError):
        isolated(spin, 0.05)
    with pytest.raises(OSError, match="Too many open files"):
        isolated(lambda grant: FIXTURE.read_bytes(), 5)


@pytest.mark.usefixtures("child_process")
def test_a_compressed_file_gets_time_for_its_values(file, monkeypatch):
    path = file(grid([1], slack()))
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.createDimension("long", 10**6)
        dataset.createVariable("Padding", "f8", ("long",), compression="zlib")[:] = 1
    read = native.is_virtual

    def slow_read(variable):
        until = os.times().user + (0.3 if variable.name == "Padding" else 0)
        while os.times().user < until:
            sum(range(10**4))
        return read(variable)

    monkeypatch.setattr(native, "is_virtual", slow_read)
    monkeypatch.setattr(netcdf, "_SECONDS", 0.2)
    monkeypatch.setattr(netcdf, "_SECONDS_PER_BYTE", 0)
    assert optimum(path) == 100


@pytest.mark.usefixtures("child_process")
def test_a_virtual_dataset_is_an_error():
    """In the fixture, h5py has mapped a unit's ActivePowerCost to a file that does not exist."""
    with pytest.raises(InvalidInputError, match="ActivePowerCost is an HDF5 virtual dataset"):
        energyconv.read(Path(__file__).with_name("virtual-dataset.nc4"))


@pytest.mark.parametrize("compression", ["zstd", "bzip2"])
def test_a_compressed_variable_is_read_by_a_new_process(compression, file):
    """In this process, writing the file has loaded the filter already."""
    path = file(grid([1] * 500, slack(ActivePowerCost=None)))
    with netCDF4.Dataset(path, "a") as dataset:
        unit = dataset["Block_0/UnitBlock_0"]
        unit.createVariable("ActivePowerCost", "f8", "TimeHorizon", compression=compression)[:] = 3
    code = f"import energyconv; print(energyconv.read({str(path)!r}).nodes[0].data)"
    plain = {key: value for key, value in os.environ.items() if key != "HDF5_PLUGIN_PATH"}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=plain)
    assert "'ActivePowerCost': 3.0" in done.stdout, done.stderr


def test_a_dimension_that_a_nearer_one_hides(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as dataset:
        outer, inner = dataset.createDimension("n", 3), dataset.createGroup("inner")
        inner.createVariable("values", "f8", (outer,))[:] = [1, 2, 3]
        inner.createDimension("n", 2)
    assert parsed(tmp_path / "a.nc").groups["inner"].arrays["values"].values.tolist() == [1, 2, 3]


NUMBERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]


def parsed(path):
    return netcdf.parse(path.read_bytes(), "file")


@pytest.mark.parametrize("endian", ["little", "big"])
def test_numbers_keep_their_types_and_values(endian, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as dataset:
        for name, size in (("rows", 2), ("columns", 3)):
            dataset.createDimension(name, size)
        for kind in NUMBERS:
            stored = np.dtype(kind).newbyteorder(endian)
            variable = dataset.createVariable(kind, stored, ("rows", "columns"), endian=endian)
            variable[:] = [[1, 2, 3], [4, 5, 100]]
            variable.setncatts({"one": np.array(7, kind), "two": np.array([8, 9], kind)})
    for kind, (dimensions, values, attributes) in parsed(tmp_path / "a.nc").arrays.items():
        assert (dimensions, values.dtype) == (("rows", "columns"), kind)
        assert values.tolist() == [[1, 2, 3], [4, 5, 100]]
        assert (attributes["one"], attributes["one"].dtype) == (7, kind)
        assert attributes["two"].tolist() == [8, 9]


def test_text_and_the_dimensions_of_a_parent(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as dataset:
        dataset.setncatts({"characters": "tørr".encode(), "empty": ""})
        dataset.setncattr_string("string", "é")
        dataset.setncattr_string("strings", ["a", "bc"])
        for name, size in (("three", 3), ("none", 0), ("growing", None)):
            dataset.createDimension(name, size)
        inner = dataset.createGroup("outer").createGroup("inner")
        inner.createVariable("names", str, ("three",))[0] = "å"
        inner.createVariable("nothing", str, ("none",))
        inner.createVariable("series", "f8", ("growing",))[:] = [1, 2]
        latin = inner.createVariable("latin", str)
        latin._Encoding = "latin-1"
        latin[...] = "ø"
    root = parsed(tmp_path / "a.nc")
    texts = {"characters": "tørr", "empty": "", "string": "é", "strings": ["a", "bc"]}
    assert (root.attributes, root.dimensions) == (texts, {"three": 3, "none": 0, "growing": 2})
    inner = root.groups["outer"].groups["inner"]
    assert (inner.place.group, inner.dimensions) == ("/outer/inner", {})
    found = {name: each.values.tolist() for name, each in inner.arrays.items()}
    assert found == {"names": ["å", "", ""], "nothing": [], "series": [1, 2], "latin": "ø"}


@pytest.mark.usefixtures("child_process")
@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_a_classic_file_is_read(format, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=format) as dataset:
        dataset.createDimension("long", 2000)
        dataset.createVariable("ones", "f4", ("long",))[:] = 1
    assert parsed(tmp_path / "a.nc").arrays["ones"].values.sum() == 2000


@pytest.mark.parametrize("holder", ["Pair", "the attribute pair"])
def test_a_user_defined_type_is_an_error(holder, file):
    path, pair = file(grid([1], slack())), np.dtype([("a", "f8"), ("b", "f8")])
    with netCDF4.Dataset(path, "a") as dataset:
        kind = dataset.createCompoundType(pair, "kind")
        if holder == "Pair":
            dataset["Block_0"].createVariable("Pair", kind)
        else:
            dataset["Block_0"].setncattr("pair", np.zeros(1, pair))
    with pytest.raises(InvalidInputError, match=f"/Block_0: error: {holder} has a user-defined"):
        energyconv.read(path)


def test_reading_a_plain_grid_imports_only_what_it_needs():
    code = f"import sys, energyconv; energyconv.read({str(FIXTURE)!r}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    needless = {"energyconv.units", "energyconv_smspp.equations.sddp"}
    assert (needless & set(done.stdout.split()), done.stderr) == (set(), "")
