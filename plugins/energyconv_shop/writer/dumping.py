"""Write a case as YAML text, in the layout of SHOP's own dumps."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from energyconv.io.scalars import yaml_number
from energyconv_shop.document.case import (
    Attribute,
    Case,
    Connection,
    Curve,
    Plain,
    Series,
    Time,
    TimedCurves,
    Verbatim,
)
from energyconv_shop.document.timestamps import format_timestamps

_HEADER = "Scenario #".rjust(19)
_SAFE_TEXT = re.compile(r"[^\W\d][\w./()+-]*( [\w./()+-]+)*")
_SAFE_PLAIN = re.compile(r"(-?[\w.+]|~$)([\w./+-]|:(?=\w)| (?=\w))*")
_KEYWORDS = frozenset(("y", "n", "yes", "no", "on", "off", "true", "false", "null", "nan", "inf"))
_LONGEST_KEY = 200
"""A longer key gets YAML's explicit `?` form, since parsers limit the usual one."""


class _Timestamp(str):
    """Text that is written without quotes, and needs no check for that."""


def sections_of(case: Case) -> dict[str, Any]:
    """Return the sections that have content, as trees for `dump`."""
    start = None if case.time is None else case.time.start
    model: dict[str, dict[str, Any]] = {}
    for key, each in case.objects.items():
        attributes = {name: _tree(value, start) for name, value in each.attributes.items()}
        model.setdefault(key.kind, {})[key.name] = attributes
    namesakes = Counter(key.name for key in case.objects)
    sections = {
        "time": case.time and _time(case.time),
        "model": model,
        "connections": [_connection(each, namesakes) for each in case.connections],
        "commands": [command.text for command in case.commands],
    }
    return {name: tree for name, tree in sections.items() if tree} or {"model": {}}


def dump(tree: Any) -> str:
    """Write dicts, lists and scalars in block style. Text is quoted unless it is surely text."""
    lines = _block(tree, "") if _is_block(tree) else [_scalar(tree)]
    return "\n".join(lines) + "\n"


def _time(time: Time) -> dict[str, Any]:
    start, end = map(_Timestamp, format_timestamps(np.array([time.start, time.end])))
    tree: dict[str, Any] = {"starttime": start, "endtime": end, "timeunit": time.unit}
    if time.resolution is not None:
        tree["timeresolution"] = _series(time.resolution, time.start)
    return tree


def _connection(connection: Connection, namesakes: Counter[str]) -> dict[str, Any]:
    source, target = connection.source, connection.target
    entry = {
        "from": source.name,
        "to": target.name,
        "from_type": source.kind if namesakes[source.name] > 1 else None,
        "to_type": target.kind if namesakes[target.name] > 1 else None,
        "connection_type": connection.kind,
        "order": connection.order,
    }
    return {key: value for key, value in entry.items() if value is not None}


def _tree(value: Attribute, start: int | None) -> Any:
    match value:
        case Series():
            return _series(value, start)
        case Curve():
            return {"ref": value.ref, **_points(value)}
        case TimedCurves():
            pairs = zip(format_timestamps(value.times), value.curves, strict=True)
            return [{"time": _Timestamp(stamp), **_points(curve)} for stamp, curve in pairs]
        case Verbatim():
            return value.tree
        case dict():
            return {"s": list(value), Plain("y"): list(value.values())}
        case tuple():
            return [_tree(each, start) for each in value]
    return value


def _points(curve: Curve) -> dict[str, Any]:
    return {"x": curve.x.tolist(), Plain("y"): curve.y.tolist()}


def _series(series: Series, start: int | None) -> Any:
    series = series.without_repeats()
    times, rows = series.times, series.values
    if times is None:
        if start is None:
            return float(rows[0, 0])
        times = np.array([start])
    stamps = format_timestamps(times)
    if rows.shape[1] == 1:
        return dict(zip(map(_Timestamp, stamps), rows[:, 0].tolist(), strict=True))
    table = zip([_HEADER, *stamps], [range(1, rows.shape[1] + 1), *rows.tolist()], strict=True)
    return {key: "".join(f" {yaml_number(x).lstrip('.'):>4}" for x in row) for key, row in table}


def _is_block(tree: Any) -> bool:
    return isinstance(tree, (dict, list)) and bool(tree)


def _block(tree: Any, indent: str) -> list[str]:
    deeper, lines = indent + "  ", []
    if isinstance(tree, list):
        for item in tree:
            first, *rest = _block(item, deeper) if _is_block(item) else [_scalar(item)]
            lines += [f"{indent}- {first.lstrip()}", *rest]
        return lines
    for key, value in tree.items():
        label = _scalar(key)
        if len(label) > _LONGEST_KEY:
            label = f"? {label}\n{indent}"
        if _is_block(value):
            lines += [f"{indent}{label}:", *_block(value, deeper)]
        else:
            lines.append(f"{indent}{label}: {_scalar(value)}")
    return lines


def _scalar(value: Any) -> str:
    if isinstance(value, _Timestamp):
        return value
    if not isinstance(value, str):
        return str(value) if isinstance(value, (dict, list)) else yaml_number(value)
    if isinstance(value, Plain) and (not value or _SAFE_PLAIN.fullmatch(value)):
        return value or "null"
    if _SAFE_TEXT.fullmatch(value) and value.lower() not in _KEYWORDS:
        return value
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'
