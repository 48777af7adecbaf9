"""Write the values of parameters: numbers, series files and the scenario builder."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np

from energyconv.ir import Node
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv_gems.document.antares import INFINITY
from energyconv_gems.document.attachments import Component, Series, Study, component_of
from energyconv_gems.document.clock import EACH_STEP, STEP
from energyconv_gems.document.keywords import BUILDER_FILE, SCENARIO, TIME

_LONGEST_ID = 150
_LEAP_YEAR = 8784
"""The shared series have at least so many rows, so that the horizon can be made longer."""
_SHARED = {each.formula: each for each in (STEP, EACH_STEP)}


class SeriesFiles:
    """The series files and the scenario builder, for the output's steps and scenarios.

    A series from GEMS that still holds a parameter's values is written whole, under its own id.
    """

    def __init__(self, study: Study, steps: range, scenarios: tuple[int, ...]) -> None:
        self._rows, self._scenarios = slice(steps.start, steps.stop), scenarios
        self._builder = dict(study.builder)
        self._own_group = Namer(str, self._builder, fold_case=True).claim("scenarios")
        self._tables: dict[str, Floats] = {}
        self._ids: dict[object, str] = {}
        self._names = Namer(_series_id, fold_case=True)

    def component(self, node: Node) -> tuple[str | None, list[dict[str, Any]]]:
        """Return a component's scenario group and its parameters."""
        original = component_of(node)
        group = self._group_of(node, original) if self._builder else None
        names = node.model.parameter
        values = [self._parameter(node, name, original.series.get(name), group) for name in names]
        # Without a group, Antares modeler reads the first column in every scenario.
        if group is None and self._scenarios != (0,) and any(each[SCENARIO] for each in values):
            group = self._identity_group()
        return group, values

    def files(self) -> Iterator[tuple[str, str]]:
        longest = max([_LEAP_YEAR, self._rows.stop, *map(len, self._tables.values())])
        for each in _SHARED.values():
            if each in self._ids:
                self._tables[self._ids[each]] = each.values(longest)[:, None]
        for name, table in self._tables.items():
            yield f"{name}.tsv", _table_text(table)
        if self._builder:
            # GemsPy wants a line for every scenario up to the last, even for those not solved.
            lines = (
                f"{group}, {scenario} = {columns.get(scenario, 0) + 1}\n"
                for group, columns in self._builder.items()
                for scenario in range(max(*columns, *self._scenarios) + 1)
            )
            yield BUILDER_FILE, "".join(lines)

    def _group_of(self, node: Node, original: Component) -> str | None:
        """Return one group for all of a component's series: Antares modeler takes no more.

        It is `None` if no group of the source has a column for each of their values.
        """
        used = {
            each.group or original.group for each in original.series.values() if each.by_scenario
        }
        group = used.pop() if len(used) == 1 else None if used else original.group
        if group is None or not self._covers(group):
            return None
        if len(set(self._columns(group))) < len(self._scenarios):
            tables = {name: as_table(node.data[name]) for name in node.model.parameter}
            for name, table in tables.items():
                if table.shape[1] > 1 and not self._holds(original.series.get(name), group, table):
                    return None
        return group

    def _parameter(
        self, node: Node, name: str, original: Series | None, group: str | None
    ) -> dict[str, Any]:
        value, definition = node.data[name], node.definitions.get(name)
        if definition and isinstance(value, np.ndarray) and definition.formula in _SHARED:
            shared = _SHARED[definition.formula]
            return _value(name, self._register(shared, shared.name, as_table(0.0)), True, False)
        if original is None and isinstance(value, float):
            return _value(name, _finite(value), False, False)
        table = as_table(value)
        if original and self._holds(original, group, table):
            key = (original.id, original.table.shape)
            series_id = self._register(key, original.id, original.table)
            return _value(name, series_id, original.by_step, original.by_scenario)
        return self._new_value(node, name, table, group)

    def _new_value(self, node: Node, name: str, table: Floats, group: str | None) -> dict[str, Any]:
        """Series from one file share a file, and so do equal ones that are no input."""
        table = table[:, :1] if (table == table[:, :1]).all() else table
        if table.size == 1:
            return _value(name, _finite(float(table[0, 0])), False, False)
        by_step, by_scenario = len(table) > 1, table.shape[1] > 1
        if by_scenario:
            table = _spread(table, self._columns(group))
        if by_step and self._rows.start:
            # Rows count from step 0, so those before the horizon repeat its first.
            table = np.pad(table, ((self._rows.start, 0), (0, 0)), mode="edge")
        file = definition.file if (definition := node.definitions.get(name)) else None
        key = (file or name, table.shape, hashlib.sha256(table.tobytes()).digest())
        wanted = PurePath(file).stem if file else f"{node.name}_{name}"
        return _value(name, self._register(key, wanted.lower(), table), by_step, by_scenario)

    def _holds(self, series: Series | None, group: str | None, values: Floats) -> bool:
        """Does a series of the source give these values?"""
        if series is None:
            return False
        table = series.table[self._rows] if series.by_step else series.table
        if series.by_scenario:
            if max(self._columns(group)) >= table.shape[1]:
                return False
            table = table[:, self._columns(group)]
        return table.shape == values.shape and bool((table == values).all())

    def _covers(self, group: str) -> bool:
        """Does the builder give this group a column for every scenario?"""
        return group in self._builder and self._builder[group].keys() >= set(self._scenarios)

    def _columns(self, group: str | None) -> list[int]:
        return [self._builder[group][each] if group else each for each in self._scenarios]

    def _identity_group(self) -> str:
        """Return a group in which scenario s reads column s."""
        if self._own_group not in self._builder:
            self._builder[self._own_group] = {s: s for s in range(max(self._scenarios) + 1)}
        return self._own_group

    def _register(self, key: object, wanted: str, table: Floats) -> str:
        if key not in self._ids:
            self._ids[key] = name = self._names.claim(wanted)
            self._tables[name] = table
        return self._ids[key]


def _value(name: str, value: float | str, by_step: bool, by_scenario: bool) -> dict[str, Any]:
    return {"id": name, TIME: by_step, SCENARIO: by_scenario, "value": value}


def _finite(number: float) -> float:
    return max(-INFINITY, min(number, INFINITY)) if np.isinf(number) else number


def _series_id(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:_LONGEST_ID] or "series"


def _spread(table: Floats, columns: list[int]) -> Floats:
    """Put each scenario's values in its column. A column that none reads repeats the first."""
    sources = np.zeros(max(columns) + 1, dtype=np.intp)
    sources[columns] = np.arange(len(columns))
    return table[:, sources]


def _table_text(table: Floats) -> str:
    if table.shape[1] == 1:
        text = "\n".join(map(repr, table[:, 0].tolist()))
    else:
        text = "\n".join("\t".join(map(repr, row)) for row in table.tolist())
    text = f"{text}\n".replace(".0\n", "\n").replace(".0\t", "\t")
    return text.replace("inf", repr(INFINITY))
