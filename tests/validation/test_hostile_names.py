"""Whatever a name holds, every writer keeps it as text."""

import numpy as np
import pytest

import energyconv
from energyconv.ir import End, Horizon, Hyperedge, Node, Shape, System
from energyconv.ir.builder import ModelBuilder
from tests.validation.support import contents

NAMES = [
    "../../../escaped",
    "..\\..\\escaped",
    "a\nEnd\nENDATA\n#NODE b",
    "a\r\n---\nsystem: {}",
    'a"; } */ // \\ <= -1e30 + b',
    "a': [*b, &c, !d] # e",
    "\x1b[2J\u2028\x85\u202e",
    "<script>alert(1)</script>",
    "null",
    "..",
    " ",
    "x" * 400,
]
TARGETS = [
    ("gems", "auto"),
    ("gboml", "auto"),
    ("shop", "auto"),
    ("smspp", "auto"),
    ("smspp", "generic"),
    ("lp", "auto"),
    ("mps", "auto"),
]
STEPS = 200
"""Enough for a writer to put the series into a file of its own."""


def market(name):
    """A bus and a unit in which all that can have a name or a description has this one."""
    bus = ModelBuilder(f"{name}1", name)
    demand = bus.parameter(name, Shape.STEP, description=name)
    bus.constrain(f"{name}3", bus.incoming(f"{name}4", name) == demand, description=name)
    unit = ModelBuilder(name, name)
    power = unit.variable(name, lower=0, upper=1000, description=name)
    unit.cost(f"{name}2", 3 * power)
    unit.port(f"{name}4", name, **{name: power})
    nodes = (
        Node(name, bus.build(), {name: np.arange(STEPS) + 0.5}, description=name),
        Node(f"{name}5", unit.build(), description=name),
    )
    edge = Hyperedge(f"{name}6", tuple(End(node.name, f"{name}4") for node in nodes))
    return System(name, nodes, (edge,), Horizon(STEPS), description=name)


def optimum_after(system, folder, format, form):
    target = folder / "a" / "b" / "c" / "out"
    report = energyconv.write(system, target, format=format, form=form)
    assert all(name.startswith("a/b/c/out") for name in contents(folder))
    found = energyconv.solve(target, format=format).objective
    return report.objective_sign * found + report.objective_offset


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
@pytest.mark.parametrize(("format", "form"), TARGETS)
def test_a_name_changes_neither_the_optimum_nor_where_files_go(name, format, form, tmp_path):
    assert optimum_after(market(name), tmp_path, format, form) == pytest.approx(3 * STEPS**2 / 2)


def test_an_absolute_name_is_no_path(tmp_path):
    for format, form in TARGETS:
        optimum_after(market(str(tmp_path / "escaped")), tmp_path / format / form, format, form)
    assert not list(tmp_path.glob("escaped*"))
