"""BendersBlock: a block whose first water balances have the right-hand sides A y + b."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.ir import End, Shape
from energyconv.ir.builder import sum_of
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, Draw
from energyconv_smspp.document.paths import follow, paths_of
from energyconv_smspp.document.schema import RESERVOIRS
from energyconv_smspp.document.tree import Group
from energyconv_smspp.equations.assembly import Assembly, Setup, obstacle
from energyconv_smspp.equations.fields import check_fields
from energyconv_smspp.equations.grid import unknown_class
from energyconv_smspp.equations.inner import add_inner
from energyconv_smspp.equations.terms import weighted_inputs
from energyconv_smspp.equations.variant import Variant


class Coupling(NamedTuple):
    """Row k of `matrix` times the state is the water that enters at the open port `keys[k]`."""

    function: Block
    matrix: Floats
    keys: list[Hashable]


def state(m: Variant) -> None:
    """An entry of A y, or a free argument y."""
    value = m.variable("value", Shape.SCALAR)
    if "known" in m:
        terms = (m.scalar(f"A_{k}") * m.scalar(f"InitialState_{k}") for k in m.numbers("A"))
        m.constrain("carried", value == sum_of(terms))
    elif m.numbers("A"):
        m.constrain("carried", value == weighted_inputs(m))
    m.port("output", "value", value=value)


def add_benders(block: Block, assembly: Assembly, setup: Setup) -> None:
    """Add a BendersBlock that stands alone, and so chooses its arguments freely."""
    coupling = add_coupled(block, assembly, setup)
    count = coupling.matrix.shape[1]
    free = [End(assembly.node(f"argument_{k}", state, {}, block), "output") for k in range(count)]
    feed(assembly, assembly.open_ports, coupling, free)


def add_coupled(block: Block, assembly: Assembly, setup: Setup) -> Coupling:
    """Add the inner block, with b as its first inflows and its first volumes left open."""
    if block.kind != "BendersBlock":
        raise unknown_class(block, block.kind)
    function = block.child("BendersBFunction")
    check_fields(function)
    inner, matrix = function.child("Block"), _matrix(function)
    rows = _rows(function, inner)
    draws = {key: list(found) for key, found in block.draws.items()}
    fed: dict[Group, set[int]] = {}
    for (unit, n), constant in zip(rows, function.table("b"), strict=True):
        first_inflow = Draw(np.array([n * unit.steps]), constant[None, :])
        draws.setdefault((unit.group, "Inflows"), []).append(first_inflow)
        fed.setdefault(unit.group, set()).add(n)
    config = function.group.groups.get("BlockConfig")
    add_inner(replace(inner, draws=draws), assembly, setup._replace(fed=fed, config=config))
    assembly.relax_if_told(block, function.group.groups.get("BlockSolver"))
    return Coupling(function, matrix, [("start", unit.group, n) for unit, n in rows])


def feed(
    assembly: Assembly,
    open_ports: Mapping[Hashable, list[End]],
    coupling: Coupling,
    incoming: Sequence[End] | Floats,
) -> None:
    """Start the reservoirs from a state: numbers, or ports that hand out a value each."""
    function, matrix, keys = coupling
    if len(incoming) != matrix.shape[1]:
        message = f"NumVar is {matrix.shape[1]}, and the incoming state has {len(incoming)} entries"
        raise function.fault(message, codes.BAD_SIZE)
    for key, row in zip(keys, matrix, strict=True):
        for start in open_ports.get(key, ()):
            used = np.flatnonzero(row).tolist()
            data = {f"A_{k}": row[k] for k in used}
            if isinstance(incoming, np.ndarray):
                data |= {f"InitialState_{k}": incoming[k] for k in used}
                inputs = {}
            else:
                inputs = {k: incoming[k] for k in used}
            data["known"] = not inputs
            name = assembly.node(f"{start.node}_start", state, data, function)
            assembly.join(End(name, "output"), start)
            for k, source in inputs.items():
                assembly.join(End(name, f"input_{k}"), source)


def _rows(function: Block, inner: Block) -> list[tuple[Block, int]]:
    """Return the hydro unit and the reservoir of each row."""
    count = function.size("NumRow")
    paths = paths_of(function.child("AbstractPath")) if count else []
    if len(paths) != count or not all(path and path[-1].kind in "Cc" for path in paths):
        raise function.fault(f"AbstractPath must lead to {count} constraints", codes.BAD_PATH)
    rows = [(follow(inner, path[:-1], function), path[-1]) for path in paths]
    for unit, hop in rows:
        is_balance = unit.kind == "HydroUnitBlock" and (hop.kind, hop.group) == ("C", "0")
        if not is_balance or hop.element >= unit.size(RESERVOIRS):
            message = f"a row sets constraint {hop.element} of group {hop.group} of {unit.key}"
            raise obstacle(function, f"{message}; only first water balances are known here")
    if set(function.texts("ConstraintSide")) - {"B"}:
        raise obstacle(function, "ConstraintSide must be B, since a water balance is an equality")
    if len({(unit.group, hop.element) for unit, hop in rows}) < count:
        raise function.fault("AbstractPath leads to one constraint twice", codes.BAD_PATH)
    return [(unit, hop.element) for unit, hop in rows]


def _matrix(function: Block) -> Floats:
    rows, columns = function.size("NumRow"), function.size("NumVar")
    limits.enforce("array-values", rows * columns, "the matrix A", function.place)
    values, entries = function.stored("A"), function.size("NumNonzero")
    if "NumNonzero" not in function.group.dimensions:
        if len(values) != rows * columns:
            raise function.fault("A needs NumRow times NumVar values", codes.BAD_SIZE)
        return values.reshape(rows, columns)
    if "NumNonzeroAtRow" not in function and rows == columns == entries:
        return np.eye(rows)
    function.need("NumNonzeroAtRow", "Column", "A")
    counts = function.stored("NumNonzeroAtRow")
    if not counts.sum() == len(values) == entries:
        raise function.fault("NumNonzeroAtRow and A do not fit NumNonzero", codes.BAD_SIZE)
    matrix = np.zeros((rows, columns))
    matrix[np.arange(rows).repeat(counts), function.indices("Column", columns, "NumVar")] = values
    return matrix
