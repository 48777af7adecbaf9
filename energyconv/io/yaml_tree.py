"""YAML as a tree of raw text with positions.

No scalar is given a type here. The reader knows what a key needs, so `NO` can be a name and `1e5`
a number.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import yaml
from yaml import (
    AliasEvent,
    MappingEndEvent,
    MappingStartEvent,
    ScalarEvent,
    SequenceEndEvent,
    SequenceStartEvent,
)

from energyconv import limits
from energyconv.diagnostics import Log, Place, suggest
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.scalars import parse_flag, parse_number

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_LIBYAML_DEPTH = 1000
"""Recent versions stop here by themselves, and look ahead far enough to do so before us."""
_CHARACTERS_PER_VALUE = 20
"""An alias of a long text costs a reader as much as one of many values."""
_SUSPECTS = {
    "\t": "indent with spaces, not tabs",
    "\N{NO-BREAK SPACE}": "there is a no-break space here; type a plain one",
    "```": "remove the code fence",
}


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
            if "\N{NO-BREAK SPACE}" in self.text:
                hint = _SUSPECTS["\N{NO-BREAK SPACE}"]
            elif "," in self.text and parse_number(self.text.replace(",", ".")) is not None:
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
        return _Composer(file, log).documents(_Loader(text))
    except (yaml.YAMLError, UnicodeError) as error:
        raise _syntax_error(error, text, file) from None


def _syntax_error(error: Exception, text: str, file: str) -> InvalidInputError:
    place, reason, hint = Place(file), str(getattr(error, "reason", error)), None
    if isinstance(error, yaml.reader.ReaderError):
        place = Place(file, text.encode().count(b"\n", 0, error.position) + 1)
    elif isinstance(error, yaml.MarkedYAMLError):
        reason = ", ".join(filter(None, (error.context, error.problem)))
        if mark := error.problem_mark or error.context_mark:
            place = Place(file, mark.line + 1, mark.column + 1)
            if "maximum nesting depth" in reason:
                limits.enforce("yaml-depth", _LIBYAML_DEPTH + 1, "the nesting", place)
            first = (error.context_mark or mark).line if "key" in reason else mark.line - 1
            near = "".join(text.split("\n")[max(first, 0) : mark.line + 1])
            hint = next((advice for sign, advice in _SUSPECTS.items() if sign in near), None)
    return InvalidInputError.of(codes.YAML_SYNTAX, f"not valid YAML: {reason}", place, hint)


class _Open(NamedTuple):
    """A list or mapping whose end is still to come, and what was counted before it."""

    start: Any
    siblings: list[YamlNode]
    size_before: int
    deepest_before: int


class _Composer:
    """Builds the tree without recursion, and counts what aliases stand for as it goes."""

    def __init__(self, file: str, log: Log) -> None:
        self._file, self._log = file, log
        self._anchors: dict[str, tuple[YamlNode, int, int]] = {}
        self._aliased = 0

    def documents(self, loader: Any) -> list[YamlNode]:
        file, depth_limit = self._file, limits.limit("yaml-depth")
        items: list[YamlNode] = []
        stack: list[_Open] = []
        size = deepest = 0
        for event in iter(loader.get_event, None):
            kind = type(event)
            if kind is ScalarEvent:
                items.append(YamlScalar(file, event.start_mark, event.value, event.style or ""))
                weight = 1 + len(event.value) // _CHARACTERS_PER_VALUE
                size += weight
                if event.anchor or event.tag:
                    self._label(event, items[-1], weight, 0)
            elif kind is MappingStartEvent or kind is SequenceStartEvent:
                stack.append(_Open(event, items, size, deepest))
                items, size, deepest = [], size + 1, len(stack)
                if deepest > depth_limit:
                    limits.enforce("yaml-depth", deepest, "the nesting", self._place(event))
            elif kind is MappingEndEvent or kind is SequenceEndEvent:
                start, siblings, size_before, deepest_before = stack.pop()
                close = self._map if kind is MappingEndEvent else self._list
                siblings.append(close(start.start_mark, items))
                if start.anchor or start.tag:
                    self._label(start, siblings[-1], size - size_before, deepest - len(stack))
                items, deepest = siblings, max(deepest, deepest_before)
            elif kind is AliasEvent:
                node, weight, height = self._alias(event, len(stack))
                items.append(node)
                size, deepest = size + weight, max(deepest, len(stack) + height)
        return items

    def _list(self, mark: Any, items: list[YamlNode]) -> YamlNode:
        node = YamlList(self._file, mark)
        node.items = items
        return node

    def _map(self, mark: Any, items: list[YamlNode]) -> YamlNode:
        node = YamlMap(self._file, mark)
        keys, values, pairs = node.keys, node.values, iter(items)
        for key in pairs:
            value = next(pairs)
            if not isinstance(key, YamlScalar):
                self._log.error(codes.YAML_SYNTAX, "a key must be plain text", key.place)
            elif key.text in keys:
                first = keys[key.text].place.line
                message = f"the key '{key.text}' comes twice; it is first on line {first}"
                self._log.error(codes.DUPLICATE_KEY, message, key.place)
            else:
                keys[key.text], values[key.text] = key, value
        if "<<" in keys and not keys["<<"].style:
            _merge(node)
        return node

    def _label(self, event: Any, node: YamlNode, size: int, height: int) -> None:
        if event.anchor:
            self._anchors[event.anchor] = (node, size, height)
        if event.tag and not event.tag.startswith("tag:yaml.org,2002:"):
            message = f"the tag '{event.tag}' is ignored, and the value is read as it stands"
            self._log.warn(codes.YAML_TAG, message, node.place)

    def _alias(self, event: Any, depth: int) -> tuple[YamlNode, int, int]:
        place = self._place(event)
        if event.anchor not in self._anchors:
            message = f"the alias '*{event.anchor}' has no complete anchor before it"
            hint = suggest(event.anchor, self._anchors)
            raise InvalidInputError.of(codes.YAML_SYNTAX, message, place, hint)
        node, size, height = self._anchors[event.anchor]
        self._aliased += size
        limits.enforce("yaml-aliases", self._aliased, "the aliases", place)
        limits.enforce("yaml-depth", depth + height, "the nesting", place)
        return node, size, height

    def _place(self, event: Any) -> Place:
        return Place(self._file, event.start_mark.line + 1, event.start_mark.column + 1)


def _merge(node: YamlMap) -> None:
    del node.keys["<<"]
    merged = node.values.pop("<<")
    for source in merged.items if isinstance(merged, YamlList) else [merged]:
        other = source.as_map("what '<<' merges")
        for name, value in other.values.items():
            node.keys.setdefault(name, other.keys[name])
            node.values.setdefault(name, value)
