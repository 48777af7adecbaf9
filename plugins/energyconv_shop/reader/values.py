"""Convert the YAML of an attribute by its datatype."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Log, suggest
from energyconv.errors import InvalidInputError
from energyconv.io.scalars import parse_flag, parse_number
from energyconv.io.yaml_tree import YamlList, YamlMap, YamlNode, YamlScalar
from energyconv.ir.flat import Floats, Ints
from energyconv_shop import codes
from energyconv_shop.document.case import (
    UNSET,
    Attribute,
    Curve,
    Plain,
    Seconds,
    Series,
    TimedCurves,
    Verbatim,
)
from energyconv_shop.document.timestamps import TimestampReader

_Parse: TypeAlias = Callable[[str], float | None]

FLAG_SERIES = "txy of flags"
"""Stands in place of the datatype of a series whose values may be words, such as `yes`."""


class ValueReader:
    """Each method reads one datatype; `what` names the attribute for messages."""

    def __init__(self, log: Log) -> None:
        self.timestamps = TimestampReader(log)
        self._log = log
        self._readers: dict[str, Callable[[YamlNode, str], Attribute]] = {
            "int": self.integer,
            "double": _double,
            "string": lambda node, what: "" if node.is_null else node.as_text(what),
            "int_array": lambda node, what: tuple(self.integer(n, what) for n in _items(node)),
            "double_array": lambda node, what: tuple(_numbers(node, what).tolist()),
            "xy": self.curve,
            "xy_array": lambda node, what: tuple(self.curve(n, what) for n in _items(node)),
            "txy": self.series,
            FLAG_SERIES: partial(self.series, parse=_flag_or_number),
            "xyt": self._timed_curves,
            "sy": _named_numbers,
        }

    def read(self, datatype: str, node: YamlNode, what: str) -> Attribute:
        return self._readers[datatype](node, what)

    def integer(self, node: YamlNode, what: str) -> float:
        text = node.text if isinstance(node, YamlScalar) else ""
        flag = parse_flag(text)
        number = node.as_integer(what) if flag is None else int(flag)
        if not text.strip().lstrip("+-").isdigit():
            message = f"{what} is an integer, and SHOP may refuse '{text}'"
            self._log.warn(PORTABILITY, message, node.place, f"write {number}")
        return float(number)

    def curve(self, node: YamlNode, what: str, timed: bool = False) -> Curve:
        fields = _fields(node, what, ("x", "y"), ("ref", "time") if timed else ("ref",))
        x, y = (_numbers(fields.values[axis], f"{axis} of {what}") for axis in "xy")
        if len(x) != len(y):
            raise _bad(node, f"{what} has {len(x)} values of x and {len(y)} of y")
        ref = None if timed and "time" not in fields.values else fields.get("ref")
        return Curve(x, y, 0.0 if ref is None else _finite(ref, f"ref of {what}"))

    def series(self, node: YamlNode, what: str, parse: _Parse = parse_number) -> Series:
        if isinstance(node, YamlScalar):
            return Series(None, _column([node], what, parse))
        rows = node.as_map(what)
        headers = [text for text in rows.keys if "#" in text and _is_header(text)]
        stamps = [stamp for text, stamp in rows.keys.items() if text not in headers]
        if not stamps:
            return Series.constant(math.nan)
        for header in headers:
            self._check_header(rows.values[header], what)
        times, order = self._in_order(stamps, what)
        cells = [rows.values[stamp.text] for stamp in stamps]
        values = (_table if headers else _column)(cells, what, parse)
        return Series(times, values[order]).without_repeats()

    def _check_header(self, header: YamlNode, what: str) -> None:
        numbers = header.text.split() if isinstance(header, YamlScalar) else []
        if list(map(parse_number, numbers)) != list(range(1, len(numbers) + 1)):
            message = (
                f"the header of {what} does not count up from 1; "
                "its columns are taken for the scenarios 1, 2 and so on"
            )
            self._log.warn(codes.BAD_SCENARIOS, message, header.place)

    def _timed_curves(self, node: YamlNode, what: str) -> TimedCurves:
        stamps: list[YamlNode] = []
        if isinstance(node, YamlMap) and "x" not in node.values:
            stamps += node.keys.values()
            curves = [self.curve(each, what) for each in node.values.values()]
        else:
            curves = [self.curve(each, what, timed=True) for each in _items(node)]
            for each in _items(node):
                stamp = each.as_map(what).get("time") or each.as_map(what).get("ref")
                if stamp is None:
                    raise _bad(each, f"a curve of {what} has no time")
                stamps.append(stamp)
        times, order = self._in_order(stamps, what)
        return TimedCurves(times, tuple(curves[k] for k in order))

    def _in_order(self, stamps: Sequence[YamlNode], what: str) -> tuple[Seconds, Ints]:
        times = np.array([self.timestamps.read(stamp, what) for stamp in stamps], dtype=np.int64)
        order = np.argsort(times, kind="stable")
        for k in np.flatnonzero(np.diff(times[order]) == 0)[:1]:
            stamp = stamps[order[k + 1]]
            message = f"{what} has the time '{stamp.as_text(what)}' twice"
            raise InvalidInputError.of(codes.BAD_TIME, message, stamp.place)
        return times[order], order


def verbatim(node: YamlNode) -> Verbatim:
    def tree(part: YamlNode) -> Any:
        if isinstance(part, YamlScalar):
            return part.text if part.style else Plain(part.text)
        if isinstance(part, YamlMap):
            return {tree(part.keys[key]): tree(value) for key, value in part.values.items()}
        return [tree(item) for item in part.as_list("a value")]

    return Verbatim(tree(node))


def _column(cells: list[YamlNode], what: str, parse: _Parse) -> Floats:
    """Read the rows of a series without a header, which have one value each."""
    numbers = [parse(cell.text) if isinstance(cell, YamlScalar) else None for cell in cells]
    pairs = zip(numbers, cells, strict=True)
    column = [_null(cell, what) if number is None else number for number, cell in pairs]
    return _unset_as_nan(np.array(column)[:, None])


def _table(cells: list[YamlNode], what: str, parse: _Parse) -> Floats:
    """Read the rows of a stochastic series, which have a value for each scenario."""
    rows = {k: cell.as_text(what).split() for k, cell in enumerate(cells) if not cell.is_null}
    width = next(map(len, rows.values()), 1)
    table = np.full((len(cells), width), np.nan)
    for k, words in rows.items():
        numbers = [_null(cells[k], what) if n is None else n for n in map(parse, words)]
        if len(numbers) != width or not width:
            message = f"a row of {what} has {len(numbers)} values, and the first has {width}"
            raise _bad(cells[k], message)
        table[k] = numbers
    return _unset_as_nan(table)


def _null(cell: YamlNode, what: str) -> float:
    """Return NaN for a null. Any other cell that could not be parsed raises."""
    return math.nan if cell.is_null else cell.as_number(f"a value of {what}")


def _unset_as_nan(table: Floats) -> Floats:
    return np.where(np.abs(table) < UNSET, table, np.nan)


def _flag_or_number(word: str) -> float | None:
    flag = parse_flag(word)
    return parse_number(word) if flag is None else float(flag)


def _is_header(key: str) -> bool:
    return "".join(key.split()).lower() == "scenario#"


def _items(node: YamlNode) -> list[YamlNode]:
    """A lone value stands for a list of one."""
    return node.items if isinstance(node, YamlList) else [] if node.is_null else [node]


def _double(node: YamlNode, what: str) -> float:
    return max(-UNSET, min(node.as_number(what), UNSET))


def _finite(node: YamlNode, what: str) -> float:
    number = node.as_number(what)
    if abs(number) >= UNSET:
        raise _bad(node, f"{what} must be finite")
    return number


def _numbers(node: YamlNode, what: str) -> Floats:
    return np.array([_finite(item, what) for item in _items(node)], dtype=float)


def _named_numbers(node: YamlNode, what: str) -> dict[str, float]:
    fields = node.as_map(what)
    if not isinstance(fields.get("s"), YamlList):
        return {name: _finite(value, what) for name, value in fields.values.items()}
    _fields(node, what, ("s", "y"), ())
    names = [each.as_text(f"s of {what}") for each in _items(fields.values["s"])]
    numbers = _numbers(fields.values["y"], f"y of {what}").tolist()
    if not len(set(names)) == len(names) == len(numbers):
        raise _bad(node, f"{what} has {len(set(names))} different names and {len(numbers)} values")
    return dict(zip(names, numbers, strict=True))


def _fields(
    node: YamlNode, what: str, needed: tuple[str, ...], optional: tuple[str, ...]
) -> YamlMap:
    fields = node.as_map(what)
    for name, key in fields.keys.items():
        if name not in needed + optional:
            raise _bad(key, f"{what} has no key '{name}'", suggest(name, needed + optional))
    for name in needed:
        if name not in fields.values:
            raise _bad(node, f"{what} needs the key '{name}'")
    return fields


def _bad(node: YamlNode, message: str, hint: str | None = None) -> InvalidInputError:
    return InvalidInputError.of(codes.BAD_ATTRIBUTE, message, node.place, hint)
