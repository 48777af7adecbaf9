"""Differences in what two systems declare: horizon, nodes, parameters and models."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from energyconv.comparison.numbers import close
from energyconv.comparison.result import Difference, Kind, contrast
from energyconv.ir import Model, Node, System
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats
from energyconv.ir.model import Declaration
from energyconv.passes.names import Namer
from energyconv.passes.pairing import paired


def data_differences(a: System, b: System) -> Iterator[Difference]:
    yield from _axis_differences(a, b)
    yield from _one_sided("node", a.elements, b.elements)
    yield from _parameter_differences(a, b)


def _axis_differences(a: System, b: System) -> Iterator[Difference]:
    if a.horizon.steps != b.horizon.steps:
        yield Difference("horizon", None, "steps", contrast(a.horizon.steps, b.horizon.steps))
    if len(a.scenarios) != len(b.scenarios):
        yield Difference("scenarios", None, "count", contrast(len(a.scenarios), len(b.scenarios)))
    elif not (same := close(np.array(a.scenarios.weights), np.array(b.scenarios.weights))).all():
        k = int(same.argmin())
        weights = contrast(a.scenarios.weights[k], b.scenarios.weights[k])
        message = f"in scenario {a.scenarios.ids[k]}, {weights}"
        yield Difference("scenarios", None, "weights", message, int((~same).sum()))


def _parameter_differences(a: System, b: System) -> Iterator[Difference]:
    """Compare the values that have the same name in both."""
    for mine, theirs in paired(a.elements, b.elements).items():
        one, other = a.elements[mine], b.elements[theirs]
        for name, its_name in paired(one.data, other.data).items():
            yield from _value_difference(a, b, one, name, other, its_name)


def model_differences(a: System, b: System) -> Iterator[Difference]:
    """Compare libraries, declaration by declaration, as they are written."""
    mine, theirs = _models_by_name(a), _models_by_name(b)
    yield from _one_sided("model", mine, theirs)
    for name, its_name in paired(mine, theirs).items():
        one, other = _declarations(mine[name]), _declarations(theirs[its_name])
        for kind, key in one | other:
            if (kind, key) not in one or (kind, key) not in other:
                yield Difference("model", name, key, f"the {kind} is {_only((kind, key) in one)}")
            elif one[kind, key] != other[kind, key]:
                yield Difference("model", name, key, f"the {kind} is stated differently")


def _one_sided(kind: Kind, mine: Collection[str], theirs: Collection[str]) -> Iterator[Difference]:
    pairs = paired(mine, theirs)
    for names, shared in ((mine, set(pairs)), (theirs, set(pairs.values()))):
        message = _only(names is mine)
        yield from (Difference(kind, name, None, message) for name in names if name not in shared)


def _only(in_a: bool) -> str:
    return "only in A" if in_a else "only in B"


def _value_difference(
    a: System, b: System, one: Node, name: str, other: Node, its_name: str
) -> Iterator[Difference]:
    mine, theirs = as_table(one.data[name]), as_table(other.data[its_name])
    try:
        mine, theirs = np.broadcast_arrays(mine, theirs)
    except ValueError:
        if not any(_axis_differences(a, b)):
            sizes = contrast(mine.size, theirs.size)
            yield Difference("parameter", one.name, name, f"entries: {sizes}")
        return
    wrong = np.argwhere(~close(mine, theirs) & ~(np.isnan(mine) & np.isnan(theirs)))
    if len(wrong):
        row, column = wrong[0]
        where = _position_words(a, mine, row, column)
        values = contrast(mine[row, column], theirs[row, column])
        yield Difference("parameter", one.name, name, where + values, len(wrong))


def _position_words(system: System, table: Floats, row: int, column: int) -> str:
    words = ""
    if len(table) == system.horizon.steps > 1:
        words = f"at step {system.horizon.first + row}, "
    elif len(table) > 1:
        words = f"at entry {row}, "
    if table.shape[1] == len(system.scenarios) > 1:
        words += f"in scenario {system.scenarios.ids[column]}, "
    return words


def _models_by_name(system: System) -> dict[str, Model]:
    """Number the models that share a name."""
    namer = Namer(str)
    return {namer.claim(model.name): model for model in system.models}


def _declarations(model: Model) -> dict[tuple[str, str], Declaration]:
    parts = (model.parameters, model.variables, model.statements, model.ports, model.outputs)
    return {(type(each).__name__.lower(), each.name): each for part in parts for each in part}
