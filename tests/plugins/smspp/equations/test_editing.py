"""A number that the equations offer has its whole effect there. Any other input is frozen."""

import os

import numpy as np
import pytest

import energyconv
from energyconv_smspp.document.schema import CLASSES
from tests.plugins.smspp.equations import test_networks, test_units, test_wrappers
from tests.plugins.smspp.files import battery, grid, hydro, optimum, slack, source, thermal

COMMITTED = thermal(
    name="coal",
    MinPower=20.0,
    Availability=[1.0, 0.9, 0.0, 1.0],
    StartUpLimit=None,
    ShutDownLimit=None,
    DeltaRampUp=30.0,
    DeltaRampDown=[50.0, np.inf, 50.0, 50.0],
    InitialPower=15.0,
    InitUpDownTime=1,
    MinUpTime=2,
    MinDownTime=1,
    ConstTerm=0.0,
)
STORE = battery(name="store", MaxPower=8.0, InitialStorage=0.0, ConverterKappa=0.9, Cost=0.0)
LAKE = hydro(5.0, name="lake", MaxFlow=4.0, Inflows=[[1.0] * 4], ConstantTerm=0.5)
MIXED = grid(
    [30, 45, 20, 60], COMMITTED, STORE, LAKE, slack(name="shed"), source(-1.0, 0.0, MinPower=-99.0)
)
BLOCKS = {"mixed": MIXED} | {
    name: block
    for module in (test_units, test_networks, test_wrappers)
    for name, (block, _) in module.CASES.items()
}
COUNT = int(os.environ.get("ENERGYCONV_MUTATIONS", "600")) // 600
FIELDS = {name for fields in CLASSES.values() for name in fields}


def edited(system, node, name, value):
    return system.map_data(
        lambda each: {**each.data, **({name: value} if each.name == node else {})}
    )


def edits_of(system):
    """Yield new values of the parameters that have a field's name. None changes its sign."""
    for node in system.elements.values():
        for name in sorted(FIELDS & node.data.keys()):
            value = node.data[name]
            whole = name.endswith(("Time", "hillFlow"))
            if np.ndim(value) < 2 and name not in ("StoringBatteryRho", "Availability"):
                yield (
                    node.name,
                    name,
                    value + 1 if whole else value * 1.3 + 0.1 * (np.min(value) >= 0),
                )


def followed(system, rng, count):
    """Make some edits in the file and in the equations alike, and count those that matter."""
    base, edits, moved = optimum(system), list(edits_of(system)), 0
    for k in rng.permutation(len(edits))[:count]:
        node, name, value = edits[k]
        try:
            source = optimum(system, set={f"{node}.{name}": value})
        except (energyconv.InvalidInputError, energyconv.CannotHoldError):
            continue
        assert optimum(edited(system, node, name, value)) == pytest.approx(source), (node, name)
        moved += source != pytest.approx(base)
    return moved


def test_every_number_of_a_mixed_grid_has_its_whole_effect(file):
    assert followed(energyconv.read(file(MIXED)), np.random.default_rng(0), 99) >= 12


def test_a_number_of_each_kind_of_block_has_its_whole_effect(file):
    rng = np.random.default_rng(0)
    assert (
        sum(
            followed(energyconv.read(file(each)), rng, COUNT)
            for each in list(BLOCKS.values())[:: 1 if COUNT > 1 else 3]
        )
        >= 8
    )


EDITS = (
    *("coal.MaxPower=50", "coal.LinearTerm=9", "coal.ConstTerm=9", "store.MaxPower=3"),
    *("store.InitialStorage=6", "lake.InitialVolumetric=0", "lake.Inflows=0"),
    "shed.ActivePowerCost=7",
)


@pytest.mark.parametrize(("name", "target"), [("study", "gems"), ("model.gboml", "gboml")])
def test_an_edit_of_a_translation_is_that_of_its_source(name, target, file, tmp_path):
    source = energyconv.read(file(MIXED))
    report = energyconv.convert(source, tmp_path / name, target_format=target)
    written, base = energyconv.read(tmp_path / name), optimum(source)
    for edit in EDITS:
        key, _, value = edit.partition("=")
        theirs = report.renamed.get(key, key.lower() if target == "gems" else key)
        expected = optimum(source, set=edit)
        assert expected != pytest.approx(base), edit
        assert optimum(written, set=f"{theirs}={value}") == pytest.approx(expected), edit


FROZEN = {
    "a cyclic level": (battery(InitialStorage=-1.0), {"InitialStorage"}),
    "a unit that must stay on": (
        thermal(InitUpDownTime=1, MinUpTime=9),
        {"InitUpDownTime", "MinUpTime"},
    ),
    "a cost that makes no variable": (source(1.0, InvestmentCost=0.0), {"InvestmentCost"}),
    "a spillway": (hydro(0.0, MaxPower=0.0), {"MaxPower", "LinearTerm"}),
    "a number that several nodes need": (hydro(0.0, Scale=2.0), {"Scale"}),
    "nothing, where nothing uses it": (thermal(PrimaryRho=0.1, Capacity=5.0), set()),
}


@pytest.mark.parametrize("name", FROZEN)
def test_what_chose_the_equations_is_frozen_and_not_offered(name, file):
    unit, expected = FROZEN[name]
    nodes = energyconv.read(file(grid([0, 0], unit))).nodes
    assert {each for node in nodes for each in node.frozen} == expected
    assert not expected & {each for node in nodes for each in node.data}
