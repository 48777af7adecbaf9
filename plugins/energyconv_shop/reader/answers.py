"""Read the results in a dump of SHOP's, whose output attributes bear the names of our variables."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from energyconv.errors import InvalidInputError
from energyconv.io.yaml_tree import YamlMap, YamlNode
from energyconv.ir.flat import Floats, Ints
from energyconv.solving.answer import Answer
from energyconv_shop.document.attributes import INSTANTS, OUTPUT, OUTPUT_NAMES, datatype_of
from energyconv_shop.document.case import SETTINGS, Case, Key
from energyconv_shop.document.grid import Grid
from energyconv_shop.equations.study import node_names
from energyconv_shop.reader.parsing import parse_case
from energyconv_shop.reader.sources import layers_of
from energyconv_shop.reader.values import ValueReader

_DIGITS = 9
_ALWAYS_THERE = ("objective", "scenario", "system", "lp_model", "network", SETTINGS)
"""Types of which SHOP makes objects by itself."""


def read_results(path: Path, answer: Answer) -> None:
    case: Case | None = answer.system.document("shop")
    if case is None:
        raise answer.foreign("the model is not a SHOP case as it was read")
    layers = layers_of(path, answer.files, answer.log)
    dumped = parse_case(layers, answer.log)
    InvalidInputError.check(answer.log)
    _check_fit(dumped, case, answer)
    given = _attributes([layer for layer in layers if isinstance(layer, YamlMap)])
    for key, node in node_names(case).items():
        for name, columns in _outputs(key, node, answer).items():
            if key not in given:
                raise answer.foreign(f"it has no {key}, or is cut short")
            if name in given[key]:
                values = _values(given[key][name], key, name, case, answer)
                answer.give(columns.ravel(), np.broadcast_to(values, columns.shape).ravel())
    if np.isnan(answer.primal).all():
        raise answer.fault("the case has no results", hint="dump it with its outputs, after a run")
    if total := given.get(Key("objective", "average_objective"), {}).get("grand_total"):
        answer.objective = total.as_number("'grand_total'")
    answer.digits = _DIGITS


def _check_fit(dumped: Case, case: Case, answer: Answer) -> None:
    """A dump of outputs alone has no connections. Any other has them after its objects."""
    time = dumped.time
    if time and not np.array_equal(Grid.of(time).edges, Grid.of(case.time).edges):
        raise answer.foreign("its steps are other ones", time.place and time.place.line)
    for key, each in dumped.objects.items():
        if key not in case.objects and key.kind not in _ALWAYS_THERE:
            raise answer.foreign(f"it has the {key}", each.place and each.place.line)
    has_inputs = any(
        datatype_of(key.kind, name) not in (OUTPUT, None)
        for key, each in dumped.objects.items()
        for name in each.attributes
    )
    if has_inputs and case.connections and not dumped.connections:
        raise answer.fault("the file is cut short: it has no connections")


def _attributes(layers: list[YamlMap]) -> dict[Key, dict[str, YamlNode]]:
    found: dict[Key, dict[str, YamlNode]] = {}
    for model in filter(None, (layer.get("model") for layer in layers)):
        for kind, objects in model.as_map("'model'").values.items():
            for name, node in objects.as_map(kind).values.items():
                found.setdefault(Key(kind, name), {}).update(node.as_map(name).values)
    return found


def _outputs(key: Key, name: str, answer: Answer) -> dict[str, Ints]:
    """Return the columns of each output attribute that is a variable of an object."""
    node = answer.system.elements.get(name)
    variables = {
        OUTPUT_NAMES.get(each, each): each for each in (node.model.variable if node else ())
    }
    return {
        output: columns
        for output, variable in variables.items()
        if datatype_of(key.kind, output) == OUTPUT
        and (columns := answer.columns(name, variable)) is not None
    }


def _values(node: YamlNode, key: Key, name: str, case: Case, answer: Answer) -> Floats:
    """A level counts at the end of each step. Sales may have either sign."""
    series, edges = (
        ValueReader(answer.log).series(node, f"'{name}' of {key}"),
        Grid.of(case.time).edges,
    )
    if series.values.shape[1] not in (1, len(answer.system.scenarios)):
        fact = f"'{name}' of {key} has {series.values.shape[1]} scenarios"
        raise answer.foreign(fact, node.place.line)
    values = Grid(np.append(edges[1:], 0) if name in INSTANTS else edges).at_starts(series)
    return np.abs(values) if name == "sale" else values
