"""Apply the choice of steps, scenarios and values to the case, so that it reaches SHOP output."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import Horizon, Value
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats
from energyconv.ir.system import Excerpt
from energyconv.reading import Factor, ReadContext
from energyconv.transforms.codes import BAD_SELECTION, BAD_SETTING
from energyconv.transforms.fitting import cut_to
from energyconv_shop.document.attributes import OUTPUT, datatype_of
from energyconv_shop.document.case import (
    SETTINGS,
    UNSET,
    Attribute,
    Case,
    Curve,
    Key,
    Object,
    Series,
)
from energyconv_shop.document.commands import Effects, effects_of
from energyconv_shop.document.grid import Grid
from energyconv_shop.document.scenarios import scenario_tree, stochastic_series
from energyconv_shop.equations.study import node_names

_ALTERNATIVES = {"start_vol": "start_head", "start_head": "start_vol"}


class Applied(NamedTuple):
    """The positions of the steps and scenarios that were kept, and the attributes that were set."""

    steps: Excerpt | None
    scenarios: Excerpt | None
    changed: list[tuple[Key, str]]


def apply(case: Case, context: ReadContext) -> Applied:
    """Take the transforms. A setting that is left may name a parameter of the equations."""
    window, ids = context.take_steps(), context.take_scenarios()
    steps = keep_steps(case, window) if window else None
    scenarios = keep_scenarios(case, ids, context.log) if ids else None
    if (count := context.added_scenarios) and _add_scenarios(case, count, context.log):
        context.added_scenarios, scenarios = None, None
    applied = Applied(steps, scenarios, [])
    if context.settings or context.patterns:
        _apply_settings(case, context, applied)
    return applied


def _apply_settings(case: Case, context: ReadContext, applied: Applied) -> None:
    grid, names = Grid.of(case.time), node_names(case)
    if case.time:
        starts = grid.edges[:-1].astype("datetime64[s]")
        context.align_settings(Horizon(len(grid), times=starts, hours=grid.hours[:, 0]))
    count = len(scenario_tree(case, grid, context.log).keys)
    present = {
        f"{label}.{attribute}": (key, attribute)
        for key, node in names.items()
        for label in (key.name, node, f"{key.kind}.{key.name}")
        for attribute in case.objects.get(key, Object()).attributes
        if datatype_of(key.kind, attribute) not in (None, OUTPUT)
    }
    chosen = {present[name]: (name, value) for name, value in context.take_matches(present).items()}
    for setting, given in list(context.settings.items()):
        if named := target_of(setting, names):
            context.take_setting(setting)
            chosen[named] = setting, given
    for (key, attribute), (setting, value) in chosen.items():
        applied.changed.append((key, attribute))
        what = f"--set {setting}"
        if isinstance(value, Factor):
            _scale(case, key, attribute, value, what)
            continue
        if np.ndim(value) and case.time and datatype_of(key.kind, attribute) == "txy":
            table = cut_to(as_table(value).T, count, applied.scenarios, what, "scenario").T
            value = cut_to(table, len(grid), applied.steps, what, "step")
        set_attribute(case, key, attribute, value, count)


def _scale(case: Case, key: Key, attribute: str, factor: Factor, what: str) -> None:
    attributes = case.objects[key].attributes
    if key.kind == SETTINGS:
        # A command outranks the attribute, so its value is the one to scale.
        commanded = ((effects_of(each) or {}).get(attribute) for each in case.commands)
        *_, last = attributes[attribute], *(each for each in commanded if each is not None)
        attributes |= _remove_commands(case, attribute) | {attribute: last}
    # An earlier setting may have displaced it, as a start volume does a start head.
    if attribute in attributes:
        new = _scaled(attributes[attribute], factor, what)
        if isinstance(new, float):
            new = _converted(case, key, attribute, new, 1)
        attributes[attribute] = new


def _scaled(old: Attribute, factor: Factor, what: str) -> Attribute:
    """Of a curve, the values are scaled and not their positions."""
    match old:
        case float() | int():
            return old * factor.number
        case Series():
            return Series(old.times, old.values * factor.number)
        case Curve():
            return replace(old, y=old.y * factor.number)
        case tuple():
            return tuple(_scaled(each, factor, what) for each in old)  # type: ignore[return-value]
    raise _bad_setting(f"{what}: a factor cannot scale this kind of value", "use --overlay")


def keep_steps(case: Case, steps: range) -> Excerpt:
    """Move the start and the end. The start volumes stay as they are."""
    if case.time is None:
        raise _bad_selection(case, "--steps needs a case with a time section")
    edges = Grid.of(case.time).edges
    if steps.stop >= len(edges):
        message = f"--steps asks for {steps.stop} steps, and the case has {len(edges) - 1}"
        raise _bad_selection(case, message)
    case.time = replace(case.time, start=int(edges[steps.start]), end=int(edges[steps.stop]))
    return Excerpt(steps, len(edges) - 1)


def keep_scenarios(case: Case, ids: Sequence[int], log: Log) -> Excerpt:
    """Number the chosen scenarios from 1 again, and scale their probabilities."""
    tree = scenario_tree(case, Grid.of(case.time), log)
    count = len(tree.keys)
    if unknown := [str(n) for n in ids if not 1 <= n <= count]:
        message = f"there is no scenario {listing(unknown)}; they run from 1 to {count}"
        raise _bad_selection(case, message)
    columns = [number - 1 for number in ids]
    chance = math.fsum(tree.weights[k] for k in columns)
    if not chance:
        raise _bad_selection(case, "the chosen scenarios have no probability")
    originals = {key: case.objects.pop(key, Object()) for key in tree.keys}
    for number, k in enumerate(columns, start=1):
        scenario = case.objects[tree.keys[k]] = originals[tree.keys[k]]
        scenario.attributes["scenario_id"] = float(number)
        scenario.attributes["probability"] = Series.constant(tree.weights[k] / chance)
    case.connections = [c for c in case.connections if {c.source, c.target} <= case.objects.keys()]
    for key, name, series in stochastic_series(case):
        case.objects[key].attributes[name] = Series(series.times, series.values[:, columns])
    return Excerpt(columns, count)


def _add_scenarios(case: Case, count: int, log: Log) -> bool:
    """Give a case with one scenario several that decide apart. SHOP has no sizes to share."""
    first, *others = scenario_tree(case, Grid.of(case.time), log).keys
    if others:
        return False
    for key, name, series in stochastic_series(case):
        case.objects[key].attributes[name] = Series(series.times, series.values[:, :1])
    case.objects.pop(first, None)
    case.connections = [c for c in case.connections if first not in (c.source, c.target)]
    for number in range(1, count + 1):
        case.objects[Key("scenario", f"S{number}")] = Object(
            {"scenario_id": float(number), "probability": Series.constant(1 / count)}
        )
    return True


def target_of(setting: str, nodes: Mapping[Key, str]) -> tuple[Key, str] | None:
    """Find the input attribute that `NAME.attribute` or `type.NAME.attribute` stands for."""
    label, _, attribute = setting.rpartition(".")
    labels: dict[Key, tuple[str, ...]] = {
        key: (node, key.name, f"{key.kind}.{key.name}") for key, node in nodes.items()
    }
    labels.setdefault(Key(SETTINGS, SETTINGS), (SETTINGS,))
    matches = [
        key
        for key, spellings in labels.items()
        if label in spellings and datatype_of(key.kind, attribute) not in (None, OUTPUT)
    ]
    if len(matches) > 1:
        choices = listing(f"{key.kind}.{setting}" for key in matches)
        raise _bad_setting(f"--set '{setting}' fits several objects", f"write one of {choices}")
    return (matches[0], attribute) if matches else None


def set_attribute(case: Case, key: Key, attribute: str, value: Value, scenarios: int) -> None:
    attributes = case.objects.setdefault(key, Object()).attributes
    attributes[attribute] = _converted(case, key, attribute, value, scenarios)
    attributes.pop(_ALTERNATIVES.get(attribute, ""), None)
    if key.kind == SETTINGS:
        attributes |= _remove_commands(case, attribute)


def _remove_commands(case: Case, attribute: str) -> Effects:
    """Remove the commands that would outrank a setting, and return what else they set.

    Those other settings become attributes, so an earlier command that sets one must go too.
    """
    moved: Effects = {}
    remaining = []
    for command in reversed(case.commands):
        effects = effects_of(command) or {}
        if attribute in effects or effects.keys() & moved.keys():
            moved = effects | moved
        else:
            remaining.append(command)
    case.commands = remaining[::-1]
    return {name: value for name, value in moved.items() if name != attribute}


def _converted(case: Case, key: Key, attribute: str, value: Value, scenarios: int) -> Attribute:
    datatype, what = datatype_of(key.kind, attribute), f"'{attribute}' of {key}"
    array = np.clip(value, -UNSET, UNSET)
    if datatype == "txy":
        return _series(case, np.where(np.abs(array) < UNSET, array, np.nan), what, scenarios)
    if datatype in ("int", "int_array") and np.any(array % 1):
        raise _bad_setting(f"--set needs a whole number for {what}")
    if datatype in ("int_array", "double_array") and array.ndim < 2:
        return tuple(array.ravel().tolist())
    if datatype in ("int", "double") and not array.ndim:
        return float(array)
    if attribute == "water_value_input" and not array.ndim and abs(array) < UNSET:
        return (Curve(np.zeros(1), array.reshape(1)),)
    raise _bad_setting(
        f"--set cannot give this value to {what}, whose datatype is {datatype}", "use --overlay"
    )


def _series(case: Case, values: Floats, what: str, scenarios: int) -> Series:
    if not values.ndim:
        return Series.constant(float(values))
    grid, table = Grid.of(case.time), values.reshape(len(values), -1)
    if case.time and len(table) in (1, len(grid)) and table.shape[1] in (1, scenarios):
        return Series(grid.edges[: len(table)], table)
    has = f"{len(grid)} steps and {scenarios} scenarios" if case.time else "no time section"
    raise _bad_setting(f"--set gives {what} the shape {table.shape}, and the case has {has}")


def _bad_selection(case: Case, message: str) -> InvalidInputError:
    return InvalidInputError.of(BAD_SELECTION, message, case.place)


def _bad_setting(message: str, hint: str | None = None) -> InvalidInputError:
    return InvalidInputError.of(BAD_SETTING, message, hint=hint)
