"""Write components with their data, and connections."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from energyconv.ir import Node, System, attached
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv_gems.document.attachments import (
    BUILDER_FILE,
    FORMAT,
    PROPERTIES,
    Series,
    Study,
    component_of,
    entry_of,
)
from energyconv_gems.writer.libraries import Libraries
from energyconv_gems.writer.yaml_text import COMMENT


class Data:
    """The series files and the scenario builder. `first` and `ids` are those of the output.

    A series from GEMS that still holds a parameter's values is written whole, under its own id.
    """

    def __init__(self, system: System, study: Study, first: int, ids: tuple[int, ...]) -> None:
        self._rows, self._ids = slice(first, first + system.horizon.steps), ids
        self._builder = dict(study.builder)
        self._own_group = Namer(str, self._builder, fold_case=True).claim("scenarios")
        self._tables: dict[str, Floats] = {}
        self._ids_by_key: dict[object, str] = {}
        self._names = Namer(_series_id, fold_case=True)
        self.parameter_groups: list[str] = []
        """The components in which a parameter has a scenario group of its own."""

    def component(self, node: Node) -> tuple[str | None, list[dict[str, Any]]]:
        """Return a component's scenario group and its parameters."""
        kept = component_of(node)
        group = kept.group if self._covers(kept.group) else None
        values = [
            self._parameter(node, name, kept.series.get(name), group)
            for name in node.model.parameter
        ]
        if any(each.get("scenario-group") for each in values):
            self.parameter_groups.append(node.name)
        # Without a group, Antares modeler reads the first column in every scenario.
        if (
            group is None
            and self._ids != (0,)
            and any(each["scenario-dependent"] for each in values)
        ):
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
                for scenario in range(max(*columns, *self._ids) + 1)
            )
            yield BUILDER_FILE, "".join(lines)

    def _parameter(
        self, node: Node, name: str, kept: Series | None, group: str | None
    ) -> dict[str, Any]:
        table = as_table(node.data[name])
        if kept and self._holds(kept, kept.group or group, table):
            series_id = self._register((kept.id, kept.table.shape), kept.id, kept.table)
            own = kept.group if self._covers(kept.group) else None
            return _value(name, series_id, kept.by_step, kept.by_scenario, own)
        table = table[:, :1] if (table == table[:, :1]).all() else table
        table = table[:1] if (table == table[:1]).all() else table
        if table.size == 1:
            return _value(name, float(table[0, 0]), False, False)
        by_step, by_scenario, own = len(table) > 1, table.shape[1] > 1, None
        if by_scenario:
            if len(set(self._columns(group))) < len(self._ids):
                own = self._identity_group()
            table = _spread(table, self._columns(own or group))
        if by_step:
            # Rows count from step 0, so those before the horizon repeat its first.
            table = np.pad(table, ((self._rows.start, 0), (0, 0)), mode="edge")
        key = (name, table.shape, hashlib.sha256(table.tobytes()).digest())
        series_id = self._register(key, f"{node.name}_{name}", table)
        return _value(name, series_id, by_step, by_scenario, own)

    def _holds(self, series: Series, group: str | None, values: Floats) -> bool:
        table = series.table[self._rows] if series.by_step else series.table
        if series.by_scenario:
            if (group and not self._covers(group)) or max(self._columns(group)) >= table.shape[1]:
                return False
            table = table[:, self._columns(group)]
        return table.shape == values.shape and bool((table == values).all())

    def _covers(self, group: str | None) -> bool:
        return group in self._builder and all(each in self._builder[group] for each in self._ids)

    def _columns(self, group: str | None) -> list[int]:
        return [self._builder[group][each] for each in self._ids] if group else list(self._ids)

    def _identity_group(self) -> str:
        self._builder[self._own_group] = {each: each for each in range(max(self._ids) + 1)}
        return self._own_group

    def _register(self, key: object, wanted: str, table: Floats) -> str:
        if key not in self._ids_by_key:
            self._ids_by_key[key] = name = self._names.claim(wanted)
            self._tables[name] = table
        return self._ids_by_key[key]


def system_document(
    system: System, study: Study, libraries: Libraries, data: Data
) -> dict[str, Any]:
    used = dict.fromkeys(libraries.places[model][0] for model in system.instances)
    connections = [
        {"component1": one.node, "port1": one.port, "component2": other.node, "port2": other.port}
        for one, other in (edge.ends for edge in system.hyperedges)
    ]
    body = {
        "id": system.name,
        "model-libraries": ", ".join(used),
        "components": [_component(node, libraries, data) for node in system.nodes],
        "connections": connections or None,
        **study.hybrid,
    }
    return {"system": body}


def _component(node: Node, libraries: Libraries, data: Data) -> dict[str, Any]:
    group, parameters = data.component(node)
    entry = entry_of(node.model)
    # GemsPy demands every property that the model declares.
    given: Mapping[str, str] = attached(node, FORMAT, PROPERTIES) or {}
    properties = {**dict.fromkeys(entry.properties if entry else (), ""), **given}
    return {
        COMMENT: node.description,
        "id": node.name,
        "model": libraries.reference(node.model),
        "scenario-group": group,
        "integer-strategy": component_of(node).strategy,
        "properties": [{"id": name, "value": value} for name, value in properties.items()] or None,
        "parameters": parameters or None,
    }


def _value(
    name: str, value: float | str, by_step: bool, by_scenario: bool, group: str | None = None
) -> dict[str, Any]:
    return {
        "id": name,
        "time-dependent": by_step,
        "scenario-dependent": by_scenario,
        "scenario-group": group,
        "value": value,
    }


def _series_id(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:150]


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
