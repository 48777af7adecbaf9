"""Make the same edit in a source and in its translation, to see whether the output follows."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from energyconv.comparison.numbers import close
from energyconv.compile.definitions import definition_of, inputs_of, ordered_formulas, stored_value
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.ir import Expr, InputRef, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.data import as_table
from energyconv.ir.definitions import HORIZON, Input, label, references
from energyconv.ir.walk import find
from energyconv.passes.pairing import paired
from energyconv.transforms.inputs import inputs, live_inputs
from energyconv.transforms.settings import with_values
from energyconv.transforms.steps import select_steps
from energyconv.writing import Report

Judge = Callable[[System, System], bool | None]
"""Says whether two systems are the same problem, or `None` if the first shows nothing."""


class Edit(NamedTuple):
    """An input of the source, and the value that the output offers for it."""

    source: Input
    target: Input


def offered_edits(system: System, written: System, report: Report) -> list[Edit]:
    """Pair each input that acts and is not frozen with the output's value of that name."""
    frozen, live = set(report.frozen), live_inputs(system)
    names = {
        report.renamed.get(label(key)) or _in_renamed_node(key, report): key
        for key in inputs(system)
        if key in live and label(key) not in frozen and inputs_of(system, *key) == [key]
    }
    theirs = {label(key): key for key in inputs(written)}
    pairs = (
        Edit(names[mine], _root(written, theirs[its]))
        for mine, its in paired(names, theirs).items()
    )
    edits = [each for each in pairs if _start_alike(system, written, each)]
    if system.horizon.steps > 2 and label(HORIZON) not in frozen:
        edits.append(Edit(HORIZON, HORIZON))
    return edits


def check_edits(
    system: System, written: System, edits: Sequence[Edit], judge: Judge, most: int
) -> tuple[int, list[str]]:
    """Return how many edits were judged, and the inputs that the output does not follow.

    All are tried at once. Unless that passes they are halved, for at most `most` comparisons.
    """
    pending = [[each for each in edits if each.source != HORIZON]]
    random.Random(0).shuffle(pending[0])
    pending += [[each] for each in edits if each.source == HORIZON]
    followed = 0
    doubted: list[str] = []
    while pending and most > 0:
        group = pending.pop()
        verdict = _verdict(system, written, group, judge) if group else None
        most -= 1
        if verdict:
            followed += len(group)
        elif len(group) > 1:
            pending += [group[len(group) // 2 :], group[: len(group) // 2]]
            # A fault is always traced to its input.
            most += 2 * (verdict is False and not doubted)
        elif verdict is False:
            doubted.append(label(group[0].source))
    return followed, doubted


def _verdict(system: System, written: System, edits: Sequence[Edit], judge: Judge) -> bool | None:
    try:
        source = _edited(system, system, ((each.source, each.source) for each in edits))
    except InvalidInputError:
        return None
    try:
        target = _edited(written, system, iter(edits))
    except InvalidInputError:
        return None if judge(source, source) is None else False
    return judge(source, target)


def _edited(system: System, source: System, pairs: Iterator[tuple[Input, Input]]) -> System:
    values: dict[Input, Value] = {}
    divisors = set(_divisors(source))
    for original, key in pairs:
        if key == HORIZON:
            return select_steps(system, range(source.horizon.steps - 1), Log())
        values[key] = _changed(_value(source, original), _value(system, key), original in divisors)
    return with_values(system, values)


def _divisors(system: System) -> Iterator[Input]:
    """Yield the inputs behind what is divided by. Formats differ on a division by 0."""
    below = {
        model: [each.right for each in find(ex.Divide, model.expressions())]
        for model in system.instances
    }
    parts: list[tuple[str | None, Expr]] = [
        (each.name, part) for each in system.elements.values() for part in below[each.model]
    ]
    for (owner, _), formula in ordered_formulas(system).items():
        parts += [(owner, each.right) for each in find(ex.Divide, [formula])]
    for owner, part in parts:
        for _, key in references(part, owner):
            yield from inputs_of(system, *key)


def _changed(original: Value, value: Value, divides: bool) -> Value:
    """Move a value a little. Whole numbers stay whole, and switches stay switches."""
    finite = np.extract(np.isfinite(original), original)
    if np.isin(finite, (0, 1)).all() and finite.size and not divides:
        moved = np.where(np.isfinite(value), 1 - np.asarray(value), value)
    else:
        moved = np.multiply(value, 0.9375) if (finite % 1).any() else np.add(value, 1)
    return moved if moved.ndim else float(moved)


def _value(system: System, key: Input) -> Value:
    value = stored_value(system, key)
    return 0.0 if value is None else value


def _in_renamed_node(key: Input, report: Report) -> str:
    owner, name = key
    return label((owner and report.renamed.get(owner, owner), name))


def _root(system: System, key: Input) -> Input:
    """Follow a value that is only another's name, such as a YAML alias, to where it is written."""
    while isinstance(formula := definition_of(system, key).formula, InputRef | ex.ParameterRef):
        [(_, key)] = references(formula, key[0])
    return key


def _start_alike(system: System, written: System, edit: Edit) -> bool:
    """A namesake that holds other numbers is another thing. A series may be cut or padded."""
    mine, theirs = as_table(_value(system, edit.source)), as_table(_value(written, edit.target))
    rows = min(len(mine), len(theirs))
    widths = {mine.shape[1], theirs.shape[1]} - {1}
    return len(widths) < 2 and bool(close(*np.broadcast_arrays(mine[:rows], theirs[:rows])).all())
