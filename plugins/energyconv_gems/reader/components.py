"""Read the components of a system file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from energyconv import codes as shared
from energyconv import limits
from energyconv.diagnostics import Diagnostic, Log, listing, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.scalars import parse_number
from energyconv.io.yaml_tree import YamlNode
from energyconv.ir import Attachment, Horizon, Model, Node, Shape, Value
from energyconv_gems import codes
from energyconv_gems.document.attachments import (
    FORMAT,
    PROPERTIES,
    Component,
    Series,
    entry_of,
    keep,
)
from energyconv_gems.document.model_settings import relaxed
from energyconv_gems.reader.libraries import Catalogue
from energyconv_gems.reader.records import SCENARIO, TIME, Record, report_twin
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


class Given(NamedTuple):
    """A parameter's value as a component states it."""

    value: float | Series
    node: YamlNode
    record: Record


@dataclass(eq=False)
class Stated:
    """A component, before its model is known. A value with a fault is `None`."""

    record: Record
    model: str
    values: dict[str, Given | None] = field(default_factory=dict)

    def series(self) -> Iterator[tuple[str, Series]]:
        for name, given in self.values.items():
            if given and isinstance(given.value, Series):
                yield name, given.value


def state_components(system: Record, folder: SeriesFolder) -> dict[str, Stated | None]:
    """Return the components by id, with their series loaded; `None` if one names no model."""
    records = system.by_id("nodes", "a component", _KEYS)
    if "nodes" in system.values:
        message = "GemsPy no longer reads 'nodes'"
        system.source.not_for_gemspy(message, system.values["nodes"].place, "use 'components'")
    for name, record in system.by_id("components", "a component", _KEYS).items():
        if records.setdefault(name, record) is not record:
            report_twin(name, record, records[name])
    limits.enforce("nodes", len(records), "the system", system.place)
    found: dict[str, Stated | None] = dict.fromkeys(records)
    for name, record in records.items():
        with collecting(system.source.log):
            found[name] = stated = Stated(record, record.name("model"))
            for key, each in record.by_id("parameters", "a parameter", _VALUE_KEYS).items():
                try:
                    stated.values[key] = _given(key, each, folder)
                except InvalidInputError as error:
                    stated.values[key] = None
                    system.source.log.extend(error.diagnostics)
    return found


def _given(name: str, record: Record, folder: SeriesFolder) -> Given:
    node = record.need("value")
    by_step, by_scenario = bool(record.flag(TIME)), bool(record.flag(SCENARIO))
    text = node.as_text("a value").strip()
    number = parse_number(text)
    if not by_step and not by_scenario:
        if number is None and folder.find(text, node):
            message = f"'{name}' names the series '{text}', and is stated to be constant"
            hint = f"add '{TIME}: true' or '{SCENARIO}: true'"
            raise InvalidInputError.of(codes.BAD_DIMENSION, message, node.place, hint)
        if number is None or math.isnan(number):
            number = node.as_number(f"the constant '{name}'")
        if "e" in text.lower() and not ("." in text and ("+" in text[1:] or "-" in text[1:])):
            message = "GemsPy takes a number like 1e5 for a series id"
            record.source.not_for_gemspy(message, node.place, "write it like 1.0e+5")
        return Given(number, node, record)
    if number is not None and not math.isnan(number) and not folder.find(text, node):
        message = f"'{name}' is stated to vary, and is given a number; it is read as constant"
        record.source.log.warn(shared.PORTABILITY, message, node.place, "set both flags to false")
        return Given(number, node, record)
    table = folder.table(text, node, one_column=not by_scenario)
    group = folder.group_named(record.text("scenario-group"))
    return Given(Series(text, table, by_step, by_scenario, group), node, record)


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

    def nodes(self, components: Mapping[str, Stated | None]) -> dict[str, Node | None]:
        """Return the nodes by id; `None` for a component whose model cannot be used."""
        nodes: dict[str, Node | None] = dict.fromkeys(components)
        for name, stated in components.items():
            with collecting(self.log):
                if stated and (model := self._model(stated)):
                    nodes[name] = self._node(name, stated, model)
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

    def _model(self, stated: Stated) -> Model | None:
        return self.catalogue.find(stated.model, stated.record.need("model").place)

    def _node(self, name: str, stated: Stated, model: Model) -> Node:
        record = stated.record
        group = self.folder.group_named(record.text("scenario-group") or None)
        if stated.values.keys() != model.parameter.keys():
            self._compare_names(name, stated, model)
        data: dict[str, Value] = {}
        for key, given in stated.values.items():
            if given and key in model.parameter:
                if isinstance(given.value, float):
                    data[key] = given.value
                    continue
                with collecting(self.log):
                    data[key] = self._cut(key, given.value, given.node, model, group)
        strategy = self._strategy(name, record)
        attachments = [keep(Component(group, strategy, dict(stated.series())))]
        if properties := _properties(record, model):
            attachments.append(Attachment(FORMAT, PROPERTIES, properties))
        if strategy and model not in self._relaxed:
            self._relaxed[model] = relaxed(model)
        return Node(
            name,
            self._relaxed[model] if strategy else model,
            data,
            description=record.text("description") or "",
            attachments=tuple(attachments),
            place=record.place,
        )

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

    def _compare_names(self, name: str, stated: Stated, model: Model) -> None:
        missing = [key for key in model.parameter if key not in stated.values]
        for key, given in stated.values.items():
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
            self.log.error(codes.MISSING, message, stated.record.place)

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


def _properties(component: Record, model: Model) -> dict[str, str]:
    records = component.by_id("properties", "a property", {"id", "value"})
    entry = entry_of(model)
    if entry and (absent := [name for name in entry.properties if name not in records]):
        message = f"GemsPy demands the properties {listing(absent)} of model '{model.name}'"
        component.source.not_for_gemspy(message, component.place)
    return {name: record.text("value") or "" for name, record in records.items()}
