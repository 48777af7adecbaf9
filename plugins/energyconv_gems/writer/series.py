"""Write the values of parameters: numbers, series files and the scenario builder."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from energyconv.ir import Node
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv_gems.document.attachments import Series, Study, component_of
from energyconv_gems.document.keywords import BUILDER_FILE, SCENARIO, TIME

_LONGEST_ID = 150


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
        self.parameter_groups: list[str] = []
        """The components in which a parameter has a scenario group of its own."""

    def component(self, node: Node) -> tuple[str | None, list[dict[str, Any]]]:
        """Return a component's scenario group and its parameters."""
        original = component_of(node)
        group = original.group if self._covers(original.group) else None
        values = [
            self._parameter(node, name, original.series.get(name), group)
            for name in node.model.parameter
        ]
        if any(each.get("scenario-group") for each in values):
            self.parameter_groups.append(node.name)
        # Without a group, Antares modeler reads the first column in every scenario.
        if group is None and self._scenarios != (0,) and any(each[SCENARIO] for each in values):
            group = self._identity_group()
        return group, values

    def files(self) -> Iterator[tuple[str, str]]:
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

    def _parameter(
        self, node: Node, name: str, original: Series | None, group: str | None
    ) -> dict[str, Any]:
        table = as_table(node.data[name])
        if original and self._still_holds(original, original.group or group, table):
            series_id = self._register(
                (original.id, original.table.shape), original.id, original.table
            )
            own = original.group if self._covers(original.group) else None
            return _value(name, series_id, original.by_step, original.by_scenario, own)
        return self._new_value(node, name, table, group)

    def _new_value(self, node: Node, name: str, table: Floats, group: str | None) -> dict[str, Any]:
        """State a value by the axes along which it varies. Equal series of a name share a file."""
        table = table[:, :1] if (table == table[:, :1]).all() else table
        table = table[:1] if (table == table[:1]).all() else table
        if table.size == 1:
            return _value(name, float(table[0, 0]), False, False)
        by_step, by_scenario, own = len(table) > 1, table.shape[1] > 1, None
        if by_scenario:
            if len(set(self._columns(group))) < len(self._scenarios):
                own = self._identity_group()
            table = _spread(table, self._columns(own or group))
        if by_step:
            # Rows count from step 0, so those before the horizon repeat its first.
            table = np.pad(table, ((self._rows.start, 0), (0, 0)), mode="edge")
        key = (name, table.shape, hashlib.sha256(table.tobytes()).digest())
        series_id = self._register(key, f"{node.name}_{name}", table)
        return _value(name, series_id, by_step, by_scenario, own)

    def _still_holds(self, series: Series, group: str | None, values: Floats) -> bool:
        table = series.table[self._rows] if series.by_step else series.table
        if series.by_scenario:
            if (group and not self._covers(group)) or max(self._columns(group)) >= table.shape[1]:
                return False
            table = table[:, self._columns(group)]
        return table.shape == values.shape and bool((table == values).all())

    def _covers(self, group: str | None) -> bool:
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


def _value(
    name: str, value: float | str, by_step: bool, by_scenario: bool, group: str | None = None
) -> dict[str, Any]:
    return {
        "id": name,
        TIME: by_step,
        SCENARIO: by_scenario,
        "scenario-group": group,
        "value": value,
    }


def _series_id(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:_LONGEST_ID]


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
    return f"{text}\n".replace(".0\n", "\n").replace(".0\t", "\t")
