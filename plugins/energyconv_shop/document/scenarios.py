"""The scenarios of a case: their order, probabilities and common decisions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.ir.flat import Floats
from energyconv_shop import codes
from energyconv_shop.document.case import Case, Key, Object, Series
from energyconv_shop.document.grid import Grid

_FIRST = Key("scenario", "S1")
_ROUNDING = 0.011
"""How far from 1 probabilities may add up, as three of 0.33 do."""


class ScenarioTree(NamedTuple):
    """`groups` is by (step, scenario): scenarios with the same number decide alike there."""

    keys: tuple[Key, ...]
    weights: tuple[float, ...]
    groups: Floats


def scenario_tree(case: Case, grid: Grid, log: Log) -> ScenarioTree:
    objects = _in_order(case)
    limits.enforce("scenarios", len(objects), "the case", case.place)
    limits.enforce("problem-size", len(objects) * len(grid), "steps times scenarios", case.place)
    _check_widths(case, len(objects), log)

    def own(each: Object, name: str, column: int) -> Floats:
        series = each.attributes.get(name)
        values = grid.at_starts(series) if isinstance(series, Series) else np.full((1, 1), np.nan)
        return np.broadcast_to(values[:, min(column, values.shape[1] - 1)], len(grid))

    chances, groups = (
        np.column_stack([own(each, name, k) for k, each in enumerate(objects.values())])
        for name in ("probability", "common_scenario")
    )
    return ScenarioTree(
        tuple(objects), _weights(chances[-1], list(objects.values())[-1], log), groups
    )


def leaders_of(groups: Floats) -> Floats | None:
    """Return the first scenario of each one's group, or `None` if no two decide alike."""
    if groups.shape[1] == 1:
        return None
    own = np.broadcast_to(np.arange(groups.shape[1]), groups.shape)
    order = np.argsort(groups, axis=1, kind="stable")
    starts = np.diff(np.take_along_axis(groups, order, axis=1), prepend=np.nan) != 0
    firsts = np.take_along_axis(order, np.maximum.accumulate(own * starts, axis=1), axis=1)
    leaders = np.empty(groups.shape)
    np.put_along_axis(leaders, order, firsts, axis=1)
    return None if (leaders == own).all() else leaders


def check_common_data(case: Case, grid: Grid, leaders: Floats, log: Log) -> None:
    """Warn of each series that differs between scenarios at a step where they decide alike."""
    for key, name, series in stochastic_series(case):
        own = np.broadcast_to(grid.means(series), leaders.shape)
        leading = np.take_along_axis(own, leaders.astype(int), axis=1)
        if key.kind != "scenario" and not np.array_equal(own, leading, equal_nan=True):
            message = (
                f"'{name}' of {key} differs between scenarios at a step where they have the same "
                "'common_scenario'; SHOP needs equal data there, and the case may be infeasible"
            )
            log.warn(codes.BAD_SCENARIOS, message, case.objects[key].places.get(name))


def stochastic_series(case: Case) -> Iterator[tuple[Key, str, Series]]:
    """Yield each series that has several values in a row, with its object and attribute."""
    for key, each in case.objects.items():
        for name, value in each.attributes.items():
            if isinstance(value, Series) and value.values.shape[1] > 1:
                yield key, name, value


def _in_order(case: Case) -> dict[Key, Object]:
    """Order the scenarios by their ids. S1 exists without being listed; old dumps give it id 0."""
    objects = case.of_kind("scenario")
    given = {key: each.attributes.get("scenario_id") for key, each in objects.items()}
    ids = {
        key: max(number, 1) if isinstance(number, float) else position
        for position, (key, number) in enumerate(given.items(), start=1)
    }
    if 1 not in ids.values() and _FIRST not in objects:
        ids[_FIRST], objects[_FIRST] = 1, Object(place=case.place)
    if sorted(ids.values()) != list(range(1, len(ids) + 1)):
        message = f"'scenario_id' must number the {len(ids)} scenarios from 1, each once"
        raise InvalidInputError.of(codes.BAD_SCENARIOS, message, next(iter(objects.values())).place)
    return {key: objects[key] for key in sorted(ids, key=ids.__getitem__)}


def _weights(chances: Floats, last: Object, log: Log) -> tuple[float, ...]:
    if len(chances) == 1:
        return (1.0,)
    if (missing := np.isnan(chances)).any():
        chances = np.where(missing, max(0, 1 - np.nansum(chances)) / missing.sum(), chances)
        message = "scenarios without 'probability' share equally what the others leave"
        log.warn(codes.BAD_SCENARIOS, message, last.place)
    total = math.fsum(chances)
    message = f"'probability' adds up to {total:.9g} over the scenarios"
    if chances.min() < 0 or abs(total - 1) > _ROUNDING:
        message += "; it must be 1, and none may be negative"
        raise InvalidInputError.of(codes.BAD_SCENARIOS, message, last.place)
    if abs(total - 1) > 1e-6:
        log.warn(codes.BAD_SCENARIOS, f"{message}, and was scaled to 1", last.place)
    return tuple((chances / total).tolist())


def _check_widths(case: Case, count: int, log: Log) -> None:
    for key, name, series in stochastic_series(case):
        if (width := series.values.shape[1]) != count:
            message = f"'{name}' of {key} has {width} values in a row, and the case has {count}"
            place = case.objects[key].places.get(name)
            if count == 1:
                message += " scenario; the first value is used"
                log.warn(codes.BAD_SCENARIOS, message, place, "add the scenario objects")
            else:
                log.error(codes.BAD_SCENARIOS, f"{message} scenarios", place)
    InvalidInputError.check(log)
