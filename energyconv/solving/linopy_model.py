"""Build a linopy model from a program's arrays, with its rows kept sparse."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.csr import Grid
from scipy.sparse import csr_array

from energyconv.compile import Block, Problem
from energyconv.ir import Program, System
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.passes.names import Namer
from energyconv.solving.programs import matrix_of

_ONE = "one"


class Family(NamedTuple):
    """Columns or rows that become one variable or constraint, and their cells in its grid."""

    name: str
    axes: list[pd.Index[Any]]
    members: Ints
    cells: Ints

    def only(self, chosen: Bools, suffix: str = "") -> Family:
        return Family(self.name + suffix, self.axes, self.members[chosen], self.cells[chosen])

    def spread(self, values: Any, fill: Any) -> xr.DataArray:
        grid = np.full([len(axis) for axis in self.axes], fill)
        grid.flat[self.cells] = values
        return xr.DataArray(grid, coords=self.axes)


class BuiltModel(NamedTuple):
    """A model, with the program's columns or rows behind each of its names."""

    model: Any
    variables: dict[str, Family]
    constraints: dict[str, Family]


def labelled_model(system: System, problem: Problem) -> Any:
    """Return a model in the source's own sense, whose names are `model.variable` and the like."""
    columns, rows = (
        [_family(system, block) for block in blocks] for blocks in (problem.columns, problem.rows)
    )
    return build(problem, columns, rows, problem.sign).model


def build(
    program: Program, columns: Sequence[Family], rows: Sequence[Family], sign: int = 1
) -> BuiltModel:
    """Make the model of `sign` times the objective.

    linopy refuses a constant in the objective and drops a row without terms, even a false one.
    Both are therefore put on a variable `one`, which is fixed at 1.
    """
    built = BuiltModel(linopy.Model(), {}, {})
    labels = _add_variables(built, program, columns)
    needed = program.constant or not program.column_count or not np.diff(program.starts).all()
    one = int(built.model.add_variables(1, 1, name=_ONE).labels) if needed else None
    _add_constraints(built, program, rows, labels, one)
    objective = _objective(built.model, program, labels, one, sign)
    built.model.add_objective(objective, sense="min" if sign > 0 else "max")
    return built


def _family(system: System, block: Block) -> Family:
    model, members = system.elements[block.nodes[0]].model.name, np.arange(len(block))
    if block.names is not None:
        return Family(model, [pd.Index(block.names, name="name")], members + block.start, members)
    axes, cells = [], np.zeros(len(block), dtype=np.int64)
    for name, numbers, label in (
        ("node", block.node, np.array(block.nodes, dtype=object).take),
        ("step", block.step, lambda positions: positions + system.horizon.first),
        ("index", block.index, np.asarray),
        ("scenario", block.scenario, np.array(system.scenarios.ids).take),
    ):
        if numbers is not None:
            present, position = np.unique(numbers.astype(np.int64), return_inverse=True)
            axes.append(pd.Index(label(present), name=name))
            cells = cells * len(present) + position
    return Family(f"{model}.{block.name}", axes, members + block.start, cells)


def _add_variables(built: BuiltModel, program: Program, families: Iterable[Family]) -> Ints:
    """Return linopy's label for each column."""
    labels, namer = np.zeros(program.column_count, dtype=np.int64), Namer(str, [_ONE])
    for whole in families:
        integer = program.integer[whole.members]
        mixed = integer.any() and not integer.all()
        for family in (whole.only(~integer), whole.only(integer, "_integer" if mixed else "")):
            if len(members := family.members):
                variable = built.model.add_variables(
                    family.spread(program.lower[members], 0.0),
                    family.spread(program.upper[members], 0.0),
                    name=namer.claim(family.name),
                    mask=family.spread(True, False),
                    integer=bool(program.integer[members[0]]),
                )
                labels[members] = variable.labels.values.flat[family.cells]
                built.variables[variable.name] = family
    return labels


def _add_constraints(
    built: BuiltModel, program: Program, families: Iterable[Family], labels: Ints, one: int | None
) -> None:
    matrix, namer = matrix_of(program), Namer(str)
    width = max(int(labels.max(initial=0)), one or 0) + 1
    for family, signs, sides in (each for whole in families for each in _sides(program, whole)):
        order = np.argsort(family.cells)
        part = matrix[family.members[order]]
        empty = np.diff(part.indptr) == 0
        gaps = part.indptr[:-1][empty]
        terms = np.insert(part.data, gaps, 1.0), np.insert(labels[part.indices], gaps, one or 0)
        starts = part.indptr + np.concatenate([[0], np.cumsum(empty)])
        constraint = linopy.CSRConstraint(
            csr_array((*terms, starts), shape=(len(order), width)),
            family.cells[order],
            sides[order] + empty,
            signs[order],
            Grid.from_coords(family.axes),
            built.model,
        )
        name = namer.claim(family.name)
        built.model.add_constraints(constraint, name=name, freeze=True)
        built.constraints[name] = family


def _sides(program: Program, family: Family) -> Iterator[tuple[Family, Any, Floats]]:
    """Yield rows with their signs and sides. The ceiling of a range is a constraint of its own."""
    lower, upper = program.row_lower[family.members], program.row_upper[family.members]
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    signs = np.where(lower == upper, "=", np.where(has_lower, ">=", "<="))
    if (bound := has_lower | has_upper).any():
        yield family.only(bound), signs[bound], np.where(has_lower, lower, upper)[bound]
    if (ranged := has_lower & has_upper & (lower != upper)).any():
        yield family.only(ranged, "_upper"), np.full(ranged.sum(), "<="), upper[ranged]


def _objective(model: Any, program: Program, labels: Ints, one: int | None, sign: int) -> Any:
    # Every column is listed, or one that is in no row would be missing from an LP file.
    costs, first = program.cost, labels
    if one is not None:
        costs, first = np.append(costs, program.constant), np.append(labels, one)
    if program.quadratic is None:
        terms = {"coeffs": ("_term", sign * costs), "vars": ("_term", first)}
        return linopy.LinearExpression(xr.Dataset(terms), model)
    left, right, values = program.quadratic
    pairs = np.hstack([[first, np.full_like(first, -1)], [labels[left], labels[right]]])
    coefficients = ("_term", sign * np.append(costs, values))
    data = xr.Dataset({"coeffs": coefficients, "vars": (("_factor", "_term"), pairs)})
    return linopy.QuadraticExpression(data, model)
