"""File types, references, and the way back to SMS++."""

import gzip
import shutil

import netCDF4
import numpy as np
import pytest

import energyconv
from energyconv import InvalidInputError
from tests.plugins.smspp.files import (
    FIXTURE,
    battery,
    contents,
    grid,
    hydro,
    optimum,
    save,
    slack,
    source,
    thermal,
    unit_commitment,
)

SOLVER = {
    "type": "RBlockSolverConfig",
    "SolverNames": ["HiGHSMILPSolver"],
    "SolverConfig_0": {
        "type": "ComputeConfig",
        "dbl_par_names": ["dblRelAcc"],
        "dbl_par_vals": [1e-7],
    },
}


def test_validation_warns_of_unknown_fields_in_every_block(file):
    path = file(grid([1], slack()), grid([1], slack(Colour=1.0)))
    assert "Colour has no meaning" in str(energyconv.validate(path).to_json())


def test_the_fixture_is_what_its_helper_builds(file):
    assert optimum(FIXTURE) == pytest.approx(optimum(file(unit_commitment())))


def test_a_block_is_chosen_by_its_number(file, tmp_path):
    path = file(*(grid([k], slack()) for k in range(1, 12)))
    assert optimum(path) == 100
    energyconv.convert(path, tmp_path / "one.nc", block=10)
    assert optimum(tmp_path / "one.nc") == 1100
    energyconv.convert(path, tmp_path / "all.nc")
    assert optimum(tmp_path / "all.nc", block=2) == 300
    assert [each.kind for each in energyconv.convert(path, tmp_path / "o.mps").losses] == [
        "other blocks"
    ]
    with pytest.raises(energyconv.UsageError, match="--block 11"):
        energyconv.read(path, block=11)


def test_validation_checks_every_block(file):
    path = file(grid([1], slack()), grid([1], thermal(MinPower=500.0)))
    assert optimum(path) == 100
    assert "MinPower is above MaxPower" in str(energyconv.validate(path).to_json())


@pytest.mark.parametrize("file_type", [0, 1, 2, 3])
def test_a_file_without_a_model_says_so_and_is_written_back(file_type, file, tmp_path):
    groups = {0: {"Prob_0": {"Block": {}, "BlockSolver": SOLVER}}, 1: {}}.get(
        file_type, {"Config_0": SOLVER}
    )
    path = file(file_type=file_type, **groups)
    with pytest.raises(energyconv.CannotHoldError, match=r"no (block|model)"):
        energyconv.solve(path)
    energyconv.convert(path, tmp_path / "out.nc")
    np.testing.assert_equal(contents(tmp_path / "out.nc"), contents(path))


def test_configurations_and_unknown_fields_come_back_and_are_lost_elsewhere(file, tmp_path):
    block = grid([1], slack(Colour=["red"], Notes={"Age": np.int16(3)}), NumberLines=0)
    path = file(file_type=0, Prob_0={"Block": block, "BlockConfig": {}, "BlockSolver": SOLVER})
    assert energyconv.convert(path, tmp_path / "out.nc").losses == []
    np.testing.assert_equal(contents(tmp_path / "out.nc"), contents(path))
    for name, options in (("out.lp", {}), ("generic.nc", {"form": "generic"})):
        losses = energyconv.convert(path, tmp_path / name, **options).losses
        assert {each.kind for each in losses} == {"configurations", "unknown fields"}


def test_fields_without_effect_may_be_infinite_or_have_an_old_name(file, tmp_path):
    path = file(grid([1], thermal(Capacity=np.inf), NetworkData="DCNetworkData"))
    assert not energyconv.convert(path, tmp_path / "out.nc").diagnostics
    assert optimum(tmp_path / "out.nc") == 1


def test_output_has_the_types_and_shapes_that_smspp_reads(file, tmp_path):
    unit = thermal(
        name="tørr", MinUpTime=2.0, InitUpDownTime=np.int64(-3), ConstTerm=[np.float32(2)]
    )
    unit |= {"NumberIntervals": 2, "ChangeIntervals": [0, 9], "LinearTerm": [1, 5]}
    block = grid([1, 1, 1], unit, hydro(0.0, Inflows=2.0), battery(ExtractingBatteryRho=2.0))
    energyconv.convert(file(block), tmp_path / "out.nc")
    found = {
        key.rpartition("/")[2]: value
        for key, value in reversed(contents(tmp_path / "out.nc").items())
    }
    assert [found[name].dtype for name in ("MinUpTime", "InitUpDownTime", "ConstTerm")] == [
        "u4",
        "i4",
        "f8",
    ]
    assert (found["LinearTerm"].tolist(), found["ConstTerm"].shape) == ([1, 5, 5], ())
    assert (found["Inflows"].tolist(), found["StoringBatteryRho"]) == ([[2, 2, 2]], 1)
    assert (found["Block_0#NumberLines"], found["UnitBlock_0@name"]) == (0, "tørr")
    assert found["@SMS++_file_type"].dtype == np.int32


def test_the_same_input_gives_the_same_bytes(tmp_path):
    for form in ("native", "generic"):
        first, second = (tmp_path / f"{form}{k}.nc" for k in range(2))
        for path in (first, second):
            energyconv.convert(FIXTURE, path, form=form)
        assert first.read_bytes() == second.read_bytes()


def test_references_are_followed_and_written_into_the_output(tmp_path):
    (tmp_path / "in" / "parts").mkdir(parents=True)
    save(tmp_path / "in/parts/units.nc4", slack(), source([2.0, 3.0], 1.0, TimeHorizon=2))
    references = [{"filename": name} for name in ("parts/units.nc4", *["parts\\units.nc4[1]"] * 2)]
    path = save(tmp_path / "in/top.nc4", grid([3, 3], *references))
    energyconv.convert(path, tmp_path / "out.nc", set="UnitBlock_2.ActivePowerCost=0")
    with pytest.raises(energyconv.UsageError, match="never overwritten"):
        energyconv.convert(path, tmp_path / "in/parts/units.nc4")
    shutil.rmtree(tmp_path / "in")
    assert optimum(tmp_path / "out.nc") == 205


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("https://example.invalid/unit.nc4", "opens no URL"),
        ("../outside.nc4", "outside the root"),
        ("absent.nc4", "does not exist"),
        ("top.nc4", "refers to itself"),
        ("top.nc4[4]", "Block_4"),
    ],
)
def test_a_bad_reference_is_an_error(name, fault, tmp_path):
    (tmp_path / "in").mkdir()
    save(tmp_path / "outside.nc4", slack())
    path = save(tmp_path / "in/top.nc4", grid([1], {"filename": name}))
    with pytest.raises(InvalidInputError, match=fault):
        energyconv.read(path, root=tmp_path / "in")


def test_a_block_in_a_text_file_is_an_obstacle(file, tmp_path):
    (tmp_path / "unit.txt").write_text("1 2 3")
    assert (
        "unit.txt"
        in energyconv.read(file(grid([1], {"filename": "unit.txt"}))).obstacles[0].message
    )


def test_references_that_multiply_are_refused_before_they_are_copied(tmp_path):
    blocks = [{f"Copy{j}": {"filename": f"top.nc4[{k + 1}]"} for j in range(9)} for k in range(12)]
    with pytest.raises(InvalidInputError, match="--limit nodes"):
        energyconv.read(save(tmp_path / "top.nc4", *blocks, slack()))


@pytest.mark.parametrize("name", ["MODEL.NC4", "modèle 1.nc", "model", "model.nc4.gz"])
def test_the_name_of_a_file_makes_no_difference(name, tmp_path):
    data = FIXTURE.read_bytes()
    (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    found, clean = (energyconv.read(path) for path in (tmp_path / name, FIXTURE))
    np.testing.assert_equal(
        [dict(x.data) for x in found.nodes], [dict(x.data) for x in clean.nodes]
    )


def test_names_may_be_characters_and_have_accents_and_trailing_spaces(file):
    letters = np.array([list(b"Tr\xc3\xb8 "), list(b"NO\0\0\0")], "u1").view("S1")
    system = energyconv.read(
        file(grid([[0], [0]], slack(name="é "), GeneratorNode=[0], NodeName=letters))
    )
    assert list(system.elements) == ["é", "Trø", "NO"]


def test_other_netcdf_data_is_not_taken_for_a_model(tmp_path):
    with netCDF4.Dataset(tmp_path / "wind.nc", "w") as dataset:
        dataset.createVariable("speed", "f8")
    with pytest.raises(InvalidInputError, match="unknown-format"):
        energyconv.read(tmp_path / "wind.nc")
