"""YAML nodes for what did not come as YAML."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import SimpleNamespace

from energyconv.diagnostics import Place
from energyconv.io.yaml_tree import YamlList, YamlMap, YamlNode, YamlScalar


def scalar(place: Place, text: str) -> YamlScalar:
    return YamlScalar(place.file, _mark(place), text, "")


def sequence(place: Place, items: Iterable[YamlNode]) -> YamlList:
    node = YamlList(place.file, _mark(place))
    node.items += items
    return node


def mapping(place: Place, values: Mapping[str, YamlNode]) -> YamlMap:
    node = YamlMap(place.file, _mark(place))
    node.values |= values
    node.keys |= {key: scalar(value.place, key) for key, value in values.items()}
    return node


def _mark(place: Place) -> SimpleNamespace:
    return SimpleNamespace(line=(place.line or 1) - 1, column=(place.column or 1) - 1)
