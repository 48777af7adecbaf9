"""YAML as a tree of raw text with positions.

No scalar is given a type here. The reader knows what a key needs, so `NO` can be a name and `1e5`
a number.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import yaml

from energyconv import limits
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.scalars import parse_flag, parse_number

__all__ = ["YamlList", "YamlMap", "YamlNode", "YamlScalar", "load_yaml"]

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class YamlNode:
    """An `as_` method raises `InvalidInputError`, naming `what`, for a node of another kind."""

    __slots__ = ("_file", "_mark")
    _file: str
    _mark: Any
    is_null = False

    @property
    def place(self) -> Place:
        return Place(self._file, self._mark.line + 1, self._mark.column + 1)

    def as_text(self, what: str) -> str:
        raise self._wrong(what, "text")

    def as_number(self, what: str) -> float:
        """Return a number, which may be infinite and is not NaN."""
        number = parse_number(self.text) if isinstance(self, YamlScalar) else None
        if number is None or math.isnan(number):
            raise self._wrong(what, "a number")
        return number

    def as_integer(self, what: str) -> int:
        number = parse_number(self.text) if isinstance(self, YamlScalar) else None
        if number is None or not number.is_integer():
            raise self._wrong(what, "a whole number")
        return int(number)

    def as_flag(self, what: str) -> bool:
        flag = parse_flag(self.text) if isinstance(self, YamlScalar) else None
        if flag is None:
            raise self._wrong(what, "true or false")
        return flag

    def as_list(self, what: str) -> list[YamlNode]:
        """Return the items; a null has none."""
        if isinstance(self, YamlList):
            return self.items
        if self.is_null:
            return []
        raise self._wrong(what, "a list")

    def as_map(self, what: str) -> YamlMap:
        """Return the mapping; a null is an empty one."""
        if isinstance(self, YamlMap):
            return self
        if self.is_null:
            return YamlMap(self._file, self._mark)
        raise self._wrong(what, "a mapping")

    def _wrong(self, what: str, needed: str) -> InvalidInputError:
        found, hint = "a list" if isinstance(self, YamlList) else "a mapping", None
        if isinstance(self, YamlScalar):
            found = "empty" if self.is_null else f"'{self.text[:60]}'"
            if "," in self.text and parse_number(self.text.replace(",", ".")) is not None:
                hint = "write a decimal point, and no comma"
        message = f"{what} must be {needed}, and is {found}"
        return InvalidInputError.of(codes.BAD_VALUE, message, self.place, hint)


class YamlScalar(YamlNode):
    """`style` is empty for plain text, else the quote or the block indicator."""

    __slots__ = ("style", "text")

    def __init__(self, file: str, mark: Any, text: str, style: str) -> None:
        self._file, self._mark, self.text, self.style = file, mark, text, style

    @property
    def is_null(self) -> bool:  # type: ignore[override]
        return not self.style and self.text in _NULLS

    def as_text(self, what: str) -> str:
        if self.is_null:
            raise self._wrong(what, "text")
        return self.text


class YamlList(YamlNode):
    __slots__ = ("items",)

    def __init__(self, file: str, mark: Any) -> None:
        self._file, self._mark = file, mark
        self.items: list[YamlNode] = []


class YamlMap(YamlNode):
    """`values` by the text of their keys; `keys` has the keys themselves, for their places."""

    __slots__ = ("keys", "values")

    def __init__(self, file: str, mark: Any) -> None:
        self._file, self._mark = file, mark
        self.values: dict[str, YamlNode] = {}
        self.keys: dict[str, YamlScalar] = {}

    def get(self, key: str) -> YamlNode | None:
        """Return a value, or `None` if the key is absent or null."""
        value = self.values.get(key)
        return None if value is None or value.is_null else value


def load_yaml(text: str, file: str, log: Log) -> list[YamlNode]:
    """Return the documents of a file. Repeated keys are logged; bad syntax raises."""
    try:
        return list(_Composer(text, file, log).documents())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = Place(file, mark.line + 1, mark.column + 1) if mark else Place(file)
        message = "not valid YAML: " + ", ".join(filter(None, (error.context, error.problem)))
        line = "".join(text.split("\n")[mark.line : mark.line + 1]) if mark else ""
        hint = "indent with spaces, not tabs" if "\t" in line else None
        raise InvalidInputError.of(codes.YAML_SYNTAX, message, place, hint) from None
    except yaml.reader.ReaderError as error:
        place = Place(file, text.encode().count(b"\n", 0, error.position) + 1)
        raise InvalidInputError.of(
            codes.YAML_SYNTAX, f"not valid YAML: {error.reason}", place
        ) from None


class _Composer:
    def __init__(self, text: str, file: str, log: Log) -> None:
        self._next = _Loader(text).get_event
        self._file, self._log = file, log
        self._deepest = limits.limit("yaml-depth")
        self._anchors: dict[str, tuple[YamlNode, int, int]] = {}
        self._aliased = 0

    def documents(self) -> Iterator[YamlNode]:
        self._next()
        while type(self._next()) is yaml.DocumentStartEvent:
            yield self._node(self._next(), 1)
            self._next()

    def _node(self, event: Any, depth: int) -> YamlNode:
        kind = type(event)
        node: YamlNode
        if kind is yaml.ScalarEvent:
            node = YamlScalar(self._file, event.start_mark, event.value, event.style or "")
        elif kind is yaml.AliasEvent:
            return self._alias(event, depth)
        else:
            if depth > self._deepest:
                limits.enforce("yaml-depth", depth, "the nesting", self._place(event))
            is_map = kind is yaml.MappingStartEvent
            node = self._map(event, depth + 1) if is_map else self._list(event, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (node, *_measure(node))
        return node

    def _list(self, start: Any, depth: int) -> YamlList:
        node = YamlList(self._file, start.start_mark)
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            node.items.append(self._node(event, depth))
        return node

    def _map(self, start: Any, depth: int) -> YamlMap:
        node = YamlMap(self._file, start.start_mark)
        keys, values = node.keys, node.values
        while type(event := self._next()) is not yaml.MappingEndEvent:
            key, value = self._node(event, depth), self._node(self._next(), depth)
            if not isinstance(key, YamlScalar):
                self._log.error(codes.YAML_SYNTAX, "a key must be plain text", key.place)
            elif key.text in keys:
                first = keys[key.text].place.line
                message = f"the key '{key.text}' comes twice; it is first on line {first}"
                self._log.error(codes.DUPLICATE_KEY, message, key.place)
            else:
                keys[key.text], values[key.text] = key, value
        if "<<" in keys and not keys["<<"].style:
            del keys["<<"]
            merged = values.pop("<<")
            for source in merged.items if isinstance(merged, YamlList) else [merged]:
                other = source.as_map("what '<<' merges")
                for name, value in other.values.items():
                    keys.setdefault(name, other.keys[name])
                    values.setdefault(name, value)
        return node

    def _alias(self, event: Any, depth: int) -> YamlNode:
        if event.anchor not in self._anchors:
            message = f"the alias '*{event.anchor}' has no complete anchor before it"
            raise InvalidInputError.of(codes.YAML_SYNTAX, message, self._place(event))
        node, size, height = self._anchors[event.anchor]
        self._aliased += size
        limits.enforce("yaml-aliases", self._aliased, "the aliases", self._place(event))
        limits.enforce("yaml-depth", depth + height - 1, "the nesting", self._place(event))
        return node

    def _place(self, event: Any) -> Place:
        return Place(self._file, event.start_mark.line + 1, event.start_mark.column + 1)


def _measure(node: YamlNode) -> tuple[int, int]:
    """Return how many values a node stands for, and how deep they lie."""
    if isinstance(node, YamlScalar):
        return 1, 0
    items = node.values.values() if isinstance(node, YamlMap) else node.as_list("a node")
    measures = [_measure(item) for item in items]
    return 1 + sum(size for size, _ in measures), 1 + max((h for _, h in measures), default=0)
