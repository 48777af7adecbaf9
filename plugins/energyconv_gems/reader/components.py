"""Read the components of a system file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from energyconv import codes as shared
from energyconv import limits
from energyconv.diagnostics import Diagnostic, Log, listing, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.scalars import parse_number
from energyconv.io.yaml_tree import YamlNode
from energyconv.ir import Attachment, Definition, Horizon, Model, Node, Shape, Value
from energyconv_gems import codes
from energyconv_gems.document.antares import INFINITY
from energyconv_gems.document.attachments import (
    FORMAT,
    PROPERTIES,
    Component,
    Series,
    attachment,
    entry_of,
)
from energyconv_gems.document.keywords import SCENARIO, TIME
from energyconv_gems.document.model_settings import relaxed
from energyconv_gems.reader.libraries import Catalogue
from energyconv_gems.reader.records import Record, report_duplicate
from energyconv_gems.reader.series import SeriesFolder

_KEYS = {
    "id",
    "description",
    "model",
    "scenario-group",
    "parameters",
    "properties",
    "integer-strategy",
}
_VALUE_KEYS = {"id", "value", TIME, SCENARIO, "scenario-group"}
_YAML_EXPONENT = re.compile(r"\.[0-9]*[eE][+-]")
"""YAML 1.1 takes an exponent only after a point, and with a sign."""


class ParameterValue(NamedTuple):
    """A parameter's value as a component states it."""

    value: float | Series
    node: YamlNode
    record: Record


@dataclass(eq=False)
class ComponentEntry:
    """A component, before its model is known. A value with a fault is `None`."""

    record: Record
    model: str
    values: dict[str, ParameterValue | None] = field(default_factory=dict)

    def series(self) -> Iterator[tuple[str, Series]]:
        for name, given in self.values.items():
            if given and isinstance(given.value, Series):
                yield name, given.value


def read_components(system: Record, folder: SeriesFolder) -> dict[str, ComponentEntry | None]:
    """Return the components by id, with their series loaded; `None` if one names no model."""
    records = system.by_id("nodes", "a component", _KEYS)
    if "nodes" in system.values:
        message = "GemsPy no longer reads 'nodes'"
        system.source.not_for_gemspy(message, system.values["nodes"].place, "use 'components'")
    for name, record in system.by_id("components", "a component", _KEYS).items():
        if records.setdefault(name, record) is not record:
            report_duplicate(name, record, records[name])
    limits.enforce("nodes", len(records), "the system", system.place)
    found: dict[str, ComponentEntry | None] = dict.fromkeys(records)
    for name, record in records.items():
        with collecting(system.source.log):
            found[name] = entry = ComponentEntry(record, record.name("model"))
            for key, each in record.by_id("parameters", "a parameter", _VALUE_KEYS).items():
                try:
                    entry.values[key] = _read_value(key, each, folder)
                except InvalidInputError as error:
                    entry.values[key] = None
                    system.source.log.extend(error.diagnostics)
    return found


def _read_value(name: str, record: Record, folder: SeriesFolder) -> ParameterValue:
    node = record.need("value")
    by_step, by_scenario = bool(record.flag(TIME)), bool(record.flag(SCENARIO))
    text = node.as_text("a value").strip()
    number = parse_number(text)
    if record.source.checking:
        _check_for_antares(record, text, number)
    if number is not None and abs(number) == INFINITY:
        number *= math.inf
    if not by_step and not by_scenario:
        if number is None and folder.find(text, node):
            message = f"'{name}' names the series '{text}', and is stated to be constant"
            hint = f"add '{TIME}: true' or '{SCENARIO}: true'"
            raise InvalidInputError.of(codes.BAD_DIMENSION, message, node.place, hint)
        if number is None or math.isnan(number):
            number = node.as_number(f"the constant '{name}'")
        if "e" in text.lower() and not _YAML_EXPONENT.search(text):
            message = "GemsPy takes a number like 1e5 for a series id"
            record.source.not_for_gemspy(message, node.place, "write it like 1.0e+5")
        return ParameterValue(number, node, record)
    if number is not None and not math.isnan(number) and not folder.find(text, node):
        message = f"'{name}' is stated to vary, and is given a number; it is read as constant"
        record.source.log.warn(shared.PORTABILITY, message, node.place, "set both flags to false")
        return ParameterValue(number, node, record)
    table = folder.table(text, node, one_column=not by_scenario)
    group = folder.group_named(record.text("scenario-group"))
    return ParameterValue(Series(text, table, by_step, by_scenario, group), node, record)


def _check_for_antares(record: Record, text: str, number: float | None) -> None:
    advise = record.source.not_for_antares
    if number is not None and text.lower().endswith(".inf"):
        advise(f"the value {text}", record.need("value").place, "write 1.0e+30")
    if record.get("scenario-group"):
        advise("a parameter's own 'scenario-group'", record.place, "give it to the component")
    if record.flag(TIME) is None or record.flag(SCENARIO) is None:
        advise(f"a value without both '{TIME}' and '{SCENARIO}'", record.place)


@dataclass(eq=False)
class NodeBuilder:
    """Joins components to their models."""

    catalogue: Catalogue
    folder: SeriesFolder
    horizon: Horizon
    scenarios: tuple[int, ...]
    log: Log
    _relaxed: dict[Model, Model] = field(default_factory=dict)
    _heuristic: dict[str, Record] = field(default_factory=dict)
    _ignored: set[tuple[Model, str]] = field(default_factory=set)

    def nodes(self, components: Mapping[str, ComponentEntry | None]) -> dict[str, Node | None]:
        """Return the nodes by id; `None` for a component whose model cannot be used."""
        nodes: dict[str, Node | None] = dict.fromkeys(components)
        for name, entry in components.items():
            with collecting(self.log):
                if entry and (model := self.catalogue.find(entry.model, entry.record, "model")):
                    nodes[name] = self._node(name, entry, model)
        return nodes

    def caveats(self) -> tuple[Diagnostic, ...]:
        if not self._heuristic:
            return ()
        message = (
            f"the integer strategy 'heuristic' is not supported: the integers of "
            f"{listing(self._heuristic)} are continuous, as in GemsPy's first solve, and are not "
            "rounded for a second"
        )
        place = next(iter(self._heuristic.values())).place
        return (Diagnostic.warning(codes.HEURISTIC, message, place),)

    def _node(self, name: str, entry: ComponentEntry, model: Model) -> Node:
        record = entry.record
        group = self.folder.group_named(record.text("scenario-group"))
        if entry.values.keys() != model.parameter.keys():
            self._report_unmatched_parameters(name, entry, model)
        data = self._data(entry, model, group)
        strategy = self._strategy(name, record)
        attachments = [attachment(Component(group, strategy, dict(entry.series())))]
        if properties := _properties(record, model):
            attachments.append(Attachment(FORMAT, PROPERTIES, properties))
        if strategy and model not in self._relaxed:
            self._relaxed[model] = relaxed(model)
        return Node(
            name,
            self._relaxed[model] if strategy else model,
            data,
            definitions=_definitions(entry, data, group),
            description=record.description,
            attachments=tuple(attachments),
            place=record.place,
        )

    def _data(self, entry: ComponentEntry, model: Model, group: str | None) -> dict[str, Value]:
        data: dict[str, Value] = {}
        for key, given in entry.values.items():
            if given is None or key not in model.parameter:
                continue
            if isinstance(given.value, float):
                data[key] = given.value
            else:
                with collecting(self.log):
                    data[key] = self._cut(key, given.value, given.node, model, group)
        return data

    def _cut(
        self, name: str, series: Series, node: YamlNode, model: Model, group: str | None
    ) -> Value:
        declared = model.parameter[name]
        for key, stated, allowed in (
            (TIME, series.by_step, declared.shape is Shape.STEP),
            (SCENARIO, series.by_scenario, declared.by_scenario),
        ):
            if stated and not allowed:
                message = f"'{name}' is {key} here, and is not in model '{model.name}'"
                raise InvalidInputError.of(codes.BAD_DIMENSION, message, node.place)
        return self.folder.cut(series, series.group or group, self.horizon, self.scenarios, node)

    def _report_unmatched_parameters(self, name: str, entry: ComponentEntry, model: Model) -> None:
        missing = [key for key in model.parameter if key not in entry.values]
        for key, given in entry.values.items():
            if given and key not in model.parameter and (model, key) not in self._ignored:
                self._ignored.add((model, key))
                message = f"model '{model.name}' has no parameter '{key}'; its value is ignored"
                hint = suggest(key, missing)
                self.log.warn(codes.UNKNOWN_NAME, message, given.record.place, hint)
        if missing:
            message = (
                f"component '{name}' gives no value for {listing(missing, 30)}, which model "
                f"'{model.name}' needs"
            )
            self.log.error(codes.MISSING, message, entry.record.place)

    def _strategy(self, name: str, component: Record) -> dict[str, str] | None:
        record = component.record("integer-strategy", {"id", "heuristic-id"})
        kind = record and record.choice("id", ("exact", "relaxed", "heuristic"))
        if record is None or kind == "exact":
            return None
        component.source.not_for_antares("'integer-strategy'", record.place)
        if kind == "relaxed":
            return {"id": "relaxed"}
        record.need("heuristic-id")
        self._heuristic[name] = record
        return {
            "id": "heuristic",
            "heuristic-id": record.choice("heuristic-id", ("fast", "accurate")),
        }


def _definitions(
    entry: ComponentEntry, data: Mapping[str, Value], group: str | None
) -> dict[str, Definition]:
    """Say which series each value is from, and keep its comment."""
    definitions, has_comments = {}, entry.record.source.has_comments
    for name, given in entry.values.items():
        if given and name in data:
            file, series = None, given.value
            if isinstance(series, Series):
                columns = (
                    series.by_scenario and series.table.shape[1] > 1 and (series.group or group)
                )
                file = f"{series.id}_{columns}.tsv" if columns else f"{series.id}.tsv"
            if (about := given.record.description if has_comments else "") or file:
                definitions[name] = Definition(file=file, description=about)
    return definitions


def _properties(component: Record, model: Model) -> dict[str, str]:
    records = component.by_id("properties", "a property", {"id", "value"})
    entry = entry_of(model) if component.source.checking else None
    if entry and (absent := [name for name in entry.properties if name not in records]):
        message = f"GemsPy demands the properties {listing(absent)} of model '{model.name}'"
        component.source.not_for_gemspy(message, component.place)
    return {name: record.text("value") or "" for name, record in records.items()}
