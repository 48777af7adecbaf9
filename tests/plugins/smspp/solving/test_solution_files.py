"""SMS++ solution files: those that `solve` writes, and those in SMS++'s other layouts."""

import netCDF4
import numpy as np
import pytest

import energyconv
from energyconv import results
from tests.plugins.smspp.equations import test_networks, test_units, test_wrappers
from tests.plugins.smspp.equations.test_scaled_units import DUMP
from tests.plugins.smspp.files import FIXTURE, battery, contents, grid, link, slack, source, thermal
from tests.support import corpus_cases

LOSSY = battery(MaxStorage=1.0, StoringBatteryRho=0.5, ExtractingBatteryRho=2.0, MaxPower=9.0)
BLOCKS = {
    "a battery that burns power": grid([0, 0], source(-1.0), LOSSY),
    "a scaled unit": test_wrappers.investment(
        grid([30, 250], thermal(MinPower=20.0, ConstTerm=9.0), DUMP), [0], Cost=4.0, UpperBound=5.0
    ),
} | {
    name: block
    for module in (test_units, test_networks, test_wrappers)
    for name, (block, expected) in list(module.CASES.items())[::4]
    if not isinstance(expected, str)
}
NO_LAYOUT = ("MCFBlock", "SDDPBlock", "BendersBlock")


def there_and_back(model, tmp_path, **options):
    path = tmp_path / "solution.nc4"
    solved = energyconv.solve(model, gap=0, out=path, results_format="smspp", **options)
    return solved, results(model, path, **options)


@pytest.mark.parametrize("name", BLOCKS)
def test_a_solution_comes_back(name, file, tmp_path):
    block = BLOCKS[name]
    if block.get("InnerBlock", block)["type"] in NO_LAYOUT:
        with pytest.raises(energyconv.CannotHoldError, match="solution file for this model"):
            there_and_back(file(block), tmp_path)
        return
    solved, back = there_and_back(file(block), tmp_path)
    assert (back.status, back.objective) == ("feasible", pytest.approx(solved.objective))


@pytest.mark.parametrize("case", corpus_cases("smspp", "optimal"))
def test_the_solution_of_a_real_file_comes_back(case, tmp_path):
    if case["id"] != "min-cost-flow":
        solved, back = there_and_back(case["path"], tmp_path)
        assert (back.status, back.objective) == ("feasible", pytest.approx(solved.objective))


def test_the_layout_is_that_of_smspp(file, tmp_path):
    units = source(2.0), thermal(LinearTerm=5.0, MinUpTime=9, InitUpDownTime=1)
    block = grid([[0, 1], [3, 9]], *units, GeneratorNode=[0, 1], **link(8.0, Efficiency=[0.5]))
    there_and_back(file(block), tmp_path)
    found = {key: np.asarray(x).tolist() for key, x in contents(tmp_path / "solution.nc4").items()}
    assert (found["@SMS++_file_type"], found["/Solution_0@type"]) == (3, "UCBlockSolution")
    assert found["/Solution_0/UnitBlock_0/ActivePower"] == [6, 9]
    assert found["/Solution_0/UnitBlock_1/Commitment"] == [1, 1]
    assert found["/Solution_0/ActivePowerDuals"] == [[-2, -4], [-2, -5]]
    assert found["/Solution_0/NetworkBlock/FlowValue"] == [[6], [8]]
    assert found["/Solution_0/NetworkBlock/NodeInjection"] == [[6, 0], [9, 5]]


TWO_NODES = grid([[0, 0], [3, 5]], source(2.0), slack(), GeneratorNode=[0, 1], **link(4.0))


def by_hand(**changes):
    """A solution of `TWO_NODES` with a group for each step's network, and a dearer first step."""
    return {
        "type": "UCBlockSolution",
        "TimeHorizon": 2,
        "NumberUnits": 2,
        "UnitBlock_0": {"type": "IntermittentUnitBlockSolution", "ActivePower": [2.0, 4.0]},
        "UnitBlock_1": {"type": "UnitBlockSolution", "ActivePower": [1.0, 1.0]},
        "NetworkBlock_1": {"FlowValue": [4.0]},
        "NetworkBlock_0": {"FlowValue": [2.0]},
    } | changes


def test_networks_step_by_step(file):
    back = results(file(TWO_NODES), file(Solution_0=by_hand(), file_type=3))
    assert (back.status, back.objective) == ("feasible", 212)
    assert back.values("line_0", "flow").ravel().tolist() == [2, 4]


def test_prices_come_back(file, tmp_path):
    frames = (each.to_frame() for each in there_and_back(file(TWO_NODES), tmp_path))
    solved, back = (each[(each.name == "balance") & (each.node == "node_1")] for each in frames)
    assert solved.value.tolist() == back.value.tolist() == [2, 100]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"TimeHorizon": 3}, "TimeHorizon is 3"),
        ({"NumberUnits": 1}, "NumberUnits is 1"),
        ({"UnitBlock_1": None}, "cut short"),
        ({"UnitBlock_1": {"type": "HydroUnitBlockSolution"}}, "for a SlackUnitBlock"),
        ({"UnitBlock_1": {"ActivePower": [1.0, np.nan]}}, "missing or no number"),
        ({"NetworkBlock_1": None}, "FlowValue in /Solution_0 has 1 values"),
    ],
)
def test_another_models_file_is_an_error(changes, fault, file):
    with pytest.raises(energyconv.InvalidInputError, match=fault):
        results(file(TWO_NODES), file(Solution_0=by_hand(**changes), file_type=3))


@pytest.mark.parametrize(
    "variable", ["UnitBlock_0/ActivePower", "UnitBlock_3/InOutTake", "NetworkBlock/FlowValue"]
)
def test_a_changed_value_is_a_violation(variable, tmp_path):
    there_and_back(FIXTURE, tmp_path)
    with netCDF4.Dataset(tmp_path / "solution.nc4", "a") as dataset:
        dataset[f"Solution_0/{variable}"][2] += 1
    assert results(FIXTURE, tmp_path / "solution.nc4").status == "violated"


@pytest.mark.parametrize("suffix", [".gboml", ".mps"])
def test_a_model_of_another_format_gets_the_solution_of_its_conversion(suffix, file, tmp_path):
    energyconv.convert(file(TWO_NODES), tmp_path / f"model{suffix}")
    _, back = there_and_back(tmp_path / f"model{suffix}", tmp_path)
    assert (back.status, back.objective) == ("feasible", pytest.approx(114))
