"""What SMS++ would refuse or misread is read with a warning, and is not written again."""

from math import nan

import netCDF4
import numpy as np
import pytest

import energyconv
from energyconv_smspp.document.loading import check_loading
from energyconv_smspp.document.netcdf import parse
from tests.plugins.smspp.files import (
    battery,
    contents,
    grid,
    hydro,
    link,
    optimum,
    slack,
    source,
    thermal,
)

DESIGN = {"type": "DesignNetworkBlock", "NumberSubNetwork": 1, "NumberDesignLines": 1}
PUMP = {"MinFlow": -4.0, "MaxFlow": -4.0, "MinPower": -9.0, "MaxPower": 0.0, "LinearTerm": None}
POLLUTANT = {"NumberPollutants": 1, "PollutantBudget": [9.0]}


def lakes(demand, most):
    """Two full lakes, of which only the first has a turbine."""
    unit = hydro([5.0, 0.0], StartArc=[0], EndArc=[2], MaxVolumetric=most)
    return grid(demand, {"NumberReservoirs": 2} | unit, slack())


def two_nodes(**data):
    return grid([[1], [2]], slack(), slack(1.0), GeneratorNode=[0, 1], **data)


def designed(**data):
    network = DESIGN | {"InvestmentCost": [9.0]} | data
    return two_nodes(**link(0.0, MinPowerFlow=[-1.0]), NumberNetworks=1, NetworkBlock_0=network)


REPAIRED = {
    "as many items as steps": (lakes([0, 5], [5.0, 0.0]), 0),
    "2 nodes and no line": (two_nodes(), 102),
    "LinearTerm has shape [1]": (grid([1, 2], thermal(LinearTerm=[3.0])), 9),
    "MaxPower has shape [2]": (
        grid([1, 1, 1], source(1.0, [1.0, 1.0], NumberIntervals=2, ChangeIntervals=[0, 2])),
        3,
    ),
    "ActivePowerDemand has shape []": (grid([1], slack(), ActivePowerDemand=2.0), 200),
    "PollutantRho has shape [1, 1]": (grid([1], slack(), **POLLUTANT, PollutantRho=[[1.0]]), 100),
    "needs the dimension NumberInstants": (
        grid([[1, 1, 1], [0, 0, 1]], slack(), GeneratorNode=[0], **link([0.0, 0.0, 1.0])),
        400,
    ),
    "DesignLines is absent": (designed(), 12),
    "LinearTerm is absent": (grid([3], hydro(9.0, LinearTerm=None), slack()), 300),
    "only one of StartArc and EndArc": (grid([3], hydro(9.0, StartArc=[0])), 0),
}
REFUSED = {
    "Demand is negative at step 1: Demand = -3": (
        grid([0, 3], battery(Demand=[0.0, -3.0]), slack()),
        0,
    ),
    "StandingBatteryRho is above 1": (grid([0], battery(StandingBatteryRho=1.5)), 0),
    "ConverterInvestmentCost does not allow": (
        grid([5], battery(InitialStorage=5.0, ConverterInvestmentCost=20.0)),
        1,
    ),
    "Scale is not 1": (
        grid([0], battery(Scale=2.0, BatteryInvestmentCost=1.0, BatteryMaxCapacityDesign=3.0)),
        0,
    ),
    "MinCapacityDesign is negative": (
        grid([0], source(1.0, InvestmentCost=1.0, MinCapacityDesign=-1.0)),
        0,
    ),
    "MinVolumetric is negative": (grid([3], hydro(0.0, MinVolumetric=-5.0)), 0),
    "gets 2000 in all, and its arcs take from 0 to 1000": (
        grid([1], hydro(-1.0, Inflows=[[2000.0]])),
        "infeasible",
    ),
    "no LineSusceptance in a network that has a hyperarc": (
        grid(
            [[0], [0], [0]],
            NumberLines=2,
            NumberBranches=3,
            StartLine=[0, 0, 1],
            EndLine=[1, 2, 2],
            HyperArcID=[0, 0, 1],
            LineSusceptance=[0.0, 5.0],
        ),
        0,
    ),
}


def findings(path, code="portability"):
    return [str(each) for each in energyconv.validate(path).diagnostics if each.code == code]


def refusals(path):
    return check_loading(parse(path.read_bytes(), "out")).errors


@pytest.mark.parametrize("fault", REPAIRED | REFUSED)
def test_a_file_that_smspp_would_not_take_is_read_with_a_warning(fault, file):
    block, expected = (REPAIRED | REFUSED)[fault]
    path = file(block)
    assert any(fault in each for each in findings(path))
    assert optimum(path) == pytest.approx(expected)


@pytest.mark.parametrize("fault", REPAIRED | REFUSED)
def test_the_output_is_one_that_smspp_takes(fault, file, tmp_path):
    block, expected = (REPAIRED | REFUSED)[fault]
    report = energyconv.convert(file(block), tmp_path / "out.nc")
    assert bool(report.losses) == (fault in REFUSED)
    assert not refusals(tmp_path / "out.nc")
    assert optimum(tmp_path / "out.nc") == pytest.approx(expected)


def test_steps_do_not_make_a_vector_as_long_as_the_horizon(file, tmp_path):
    energyconv.convert(file(lakes([0, 5, 0], [5.0, 0.0])), tmp_path / "out.nc", steps=2)
    written = contents(tmp_path / "out.nc")["/Block_0/UnitBlock_0/MaxVolumetric"]
    assert written.tolist() == [[5, 5], [0, 0]]


def test_a_vector_over_time_is_one_series_for_all_items(file):
    path = file(lakes([0, 5], None))
    with netCDF4.Dataset(path, "a") as dataset:
        unit = dataset["Block_0/UnitBlock_0"]
        unit.createVariable("MaxVolumetric", "f8", "TimeHorizon")[:] = [2, 0]
    assert (optimum(path), findings(path)) == (300, [])


def test_a_constant_is_not_written_as_a_design_fixed_at_one(file, tmp_path):
    constant = source(0.0, 0.0, InvestmentCost=7.0, MinCapacityDesign=1.0)
    path = file(grid([0], constant))
    energyconv.convert(path, tmp_path / "out.nc")
    assert "a design that is fixed at 1" in findings(path, "smspp-release")[0]
    assert (findings(tmp_path / "out.nc", "smspp-release"), optimum(tmp_path / "out.nc")) == ([], 7)


IDLE = {"NumberArcs": 2, "NumberPieces": [2, 1], "LinearTerm": [1.0, 1.0, 1.0]}
NEEDS_0_10 = {
    "pollutant budgets": grid([1], slack(), **POLLUTANT, PollutantRho=[[[1.0]]]),
    "ShutDownCost": grid([1], thermal(ShutDownCost=1.0)),
    "past the horizon": grid([1], thermal(MinUpTime=2)),
    "ramps that vary": grid([1, 1], thermal(DeltaRampUp=[1.0, 2.0])),
    "ConverterMaxPower": grid([0], battery(ConverterMaxPower=1.0)),
    "is idle": grid([0], hydro(0.0, **IDLE, MaxFlow=[[0.0, 1.0]])),
}


@pytest.mark.parametrize("reason", NEEDS_0_10)
def test_a_file_says_where_it_needs_the_target_release(reason, file):
    (note,) = findings(file(NEEDS_0_10[reason]), "smspp-release")
    assert reason in note


def outputs(efficiency, *carriers):
    names = {"NumberOutputs": len(carriers), "OutputCarrier": list(carriers)}
    return names | {"OutputEfficiency": efficiency}


TWO_ARCS = {"NumberArcs": 2, "MaxFlow": 1.0, **outputs([[[0.5], [0.25]]], "electricity")}
NEWER = {
    "OutputEfficiency in a ThermalUnitBlock": (
        grid([8, 8], thermal(**outputs([[0.5, 0.3], [0.2, 0.2]], "electricity", "electricity"))),
        10 + 20,
    ),
    "OutputEfficiency in a HydroUnitBlock": (grid([1], hydro(9.0, **TWO_ARCS), slack()), 25),
    "Scale in a HydroUnitBlock": (
        grid([9], hydro(2.0, Scale=3.0, ActivePowerCost=1.0), slack()),
        306,
    ),
    "Scale in a SlackUnitBlock": (grid([9], slack(1.0, MaxPower=2.0, Scale=3.0), slack()), 306),
}


@pytest.mark.parametrize("field", NEWER)
def test_fields_that_every_unit_has(field, file, assert_optimum):
    block, expected = NEWER[field]
    assert_optimum(block, expected)
    assert f"UCBlock 0.10 ignores {field}" in findings(file(block))[0]


def test_an_output_needs_a_carrier_of_the_grid(file):
    with pytest.raises(energyconv.InvalidInputError, match="OutputCarrier has 'heat'"):
        energyconv.read(file(grid([1], slack(**outputs([[1.0]], "heat")))))


def test_a_pump_has_a_slope_of_one_by_default(assert_optimum):
    assert_optimum(grid([0], hydro(0.0, **PUMP), slack()), 400)


def test_a_generator_may_be_on_no_node(assert_optimum):
    assert_optimum(grid([2], source(-1.0, 5.0), slack(), GeneratorNode=np.int32([-1, 0])), 195)


def test_a_configuration_that_scales_the_lines_is_warned_of(file):
    factor = {"type": "SimpleConfiguration<double>", "value": 0.5}
    config = {"type": "BlockConfig", "static_constraints": factor}
    problem = {"Block": grid([1], slack()), "BlockConfig": config}
    assert "scales the flow limits" in findings(file(Prob_0=problem, file_type=0))[0]


def test_a_full_spillway_beside_a_turbine_is_warned_of(file):
    def lake(spill):
        return hydro(9.0, NumberArcs=2, LinearTerm=[1.0, 0.0], MaxFlow=[2.0, spill])

    assert "may waste water" in findings(file(grid([0], lake(3.0))))[0]
    assert findings(file(grid([0], lake(1000.0)))) == []


@pytest.mark.parametrize(
    "unused",
    [
        {"InertiaCommitment": nan},
        {"PrimaryRho": [1.0, 2.0]},
        {"SecondaryRho": -1.0},
        {"Capacity": "a"},
    ],
)
def test_a_fault_in_a_field_that_nothing_uses_is_no_error(unused, file, assert_optimum):
    block = grid([3], thermal(**unused))
    assert_optimum(block, 3)
    assert "nothing uses it" in energyconv.read(file(block)).warnings[0].message


def test_an_error_about_a_unit_has_its_name_its_values_and_a_remedy(file):
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(file(grid([1, 1], thermal(name="coal", MinPower=[0.0, 101.5]))))
    (error,) = caught.value.diagnostics
    message = "'coal': MinPower is above MaxPower at step 1: MinPower = 101.5, MaxPower = 100"
    assert (error.message, error.hint) == (message, "lower MinPower or raise MaxPower")
