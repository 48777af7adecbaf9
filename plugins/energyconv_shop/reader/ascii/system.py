"""Records about several objects: connections, start values, markets, loads and joint limits."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from energyconv.diagnostics import suggest
from energyconv.errors import InvalidInputError
from energyconv_shop import codes
from energyconv_shop.document.case import Curve, Key, Series
from energyconv_shop.reader.ascii.merging import Merger
from energyconv_shop.reader.ascii.objects import kind_of
from energyconv_shop.reader.ascii.records import Line, Record
from energyconv_shop.reader.ascii.tables import opens_series

_START_VALUES = {"MM3": ("start_vol", "start_head"), "METER": ("start_head", "start_vol")}
_GROUPS = {
    # The group, its members' types, and the names of its limit and of that limit's penalty.
    "sum_discharge": ("discharge_group", "plant gate", "discharge_m3s", "discharge_penalty_cost"),
    "sum_production_time_step": ("production_group", "plant", "p_limit", "p_penalty_cost"),
}
_SIDES = {"L": {"max": "UP"}, "G": {"min": "DOWN"}, "E": {"max": "UP", "min": "DOWN"}}


def connect(merger: Merger, record: Record) -> None:
    head = record.head.require(4, "CONNECT, with the two types and the two names,")
    _no_more_lines(record, 0)
    upper, _, lower = record.subject.partition("/")
    kinds = ("gate" if each in ("spill", "bypass") else kind_of(each) for each in (upper, lower))
    source, target = (
        _existing(merger, Key(*pair), head) for pair in zip(kinds, head.words[2:], strict=True)
    )
    role = f"connection_{lower}" if lower in ("spill", "bypass") else None
    merger.connect(source, target, head, role)


def start_reservoirs(merger: Merger, record: Record) -> None:
    unit = "".join(record.head.words[2:]).upper() or "MM3"
    if unit not in _START_VALUES:
        raise record.head.fault(f"the unit of {record} must be MM3 or METER")
    name, other = _START_VALUES[unit]
    for line in _counted(record, 2):
        key = merger.mention("reservoir", line.words[0], line)
        merger.set(key, line, **{name: line.number(1, f"'{name}' of {key}"), other: None})


def initial_states(merger: Merger, record: Record) -> None:
    for line in _counted(record, 4):
        if (kind := line.words[1].lower()) not in ("generator", "pump"):
            raise line.fault(f"the second word must be GENERATOR or PUMP, and is '{line.words[1]}'")
        unit = merger.part(merger.mention("plant", line.words[0], line), kind, line, 2)
        merger.set(unit, line, initial_state=line.number(3, "the state"))


def lose_spill(merger: Merger, record: Record) -> None:
    """The spill gates of these reservoirs lead to the sea."""
    case = merger.case
    lakes = [_existing(merger, Key("reservoir", x.words[0]), x) for x in _counted(record, 1)]
    gates = {c.target for c in case.connections if c.source in lakes and c.role == "spill"}
    case.connections = [
        c for c in case.connections if c.source not in gates or c.target.kind == "discharge_group"
    ]


def market_curves(merger: Merger, record: Record) -> None:
    """Each option to sell and to buy, counted outwards from no trade, is a market of the area."""
    area, given = record.head.whole(1, "the area"), merger.tables.timed_curves(record)
    for side, sign in (("sale", -1), ("buy", 1)):
        options = [
            Curve(sign * c.x[sign * c.x > 0], c.y[sign * c.x > 0]).sorted() for c in given.curves
        ]
        count = max(1, *(len(each.x) for each in options))
        if count > 1:
            message = "the volumes of a market with several options are read as running totals"
            merger.log.warn(codes.BAD_ASCII, message, record.head.place)
        most, price = np.zeros((2, len(options), count))
        for row, each in enumerate(options):
            most[row, : len(each.x)], price[row, : len(each.x)] = np.diff(each.x, prepend=0), each.y
        for k in range(count):
            key = merger.mention("market", f"{area}_{k + 1}" if k else str(area), record.head)
            tables = {f"max_{side}": most, f"{side}_price": price}
            series = {
                n: Series(given.times, t[:, [k]]).without_repeats() for n, t in tables.items()
            }
            merger.set(key, record.head, prod_area=float(area or 1), **series)


def area_loads(merger: Merger, record: Record) -> None:
    """A series for each area, which goes to the first energy market there."""
    head = record.head
    starts = [k for k, line in enumerate(record.body) if opens_series(line)]
    count, what = head.whole(1, "the number of areas"), head.word(2, "the word 'load'")
    if what.lower() != "load":
        merger.leave_out(str(record), head)
        return
    if len(starts) != count or starts[:1] != [0]:
        raise head.fault(f"{record} announces {count} series, and has {len(starts)}")
    for area, (start, end) in enumerate(pairwise([*starts, len(record.body)]), start=1):
        markets = (
            key
            for key, each in merger.case.of_kind("market").items()
            if each.attributes.get("prod_area", 1) == area
            and str(each.attributes.get("market_type") or "energy").lower() == "energy"
        )
        key = next(markets, None) or merger.mention("market", f"load_{area}", head)
        load = merger.tables.series(record.body[start:end])
        merger.set(key, head, prod_area=float(area), load=load)


def joint_limit(merger: Merger, record: Record) -> None:
    """A limit on a sum at each step becomes a group of its objects."""
    head, parts = record.head, _sections(record)
    kind, members, limit, penalty = _GROUPS.get(record.subject, ("", "", "", ""))
    keys = [Key(kind_of(x.words[0]), x.word(1, "a name")) for x in parts.get("OBJECT_LIST", [])]
    if not keys or any(key.kind not in members.split() for key in keys):
        merger.leave_out(str(record), head)
        return
    sides = _SIDES.get(head.word(2, "the sense").upper())
    if sides is None or not parts.get("DATA_VALUE"):
        raise head.fault(f"{record} needs the sense L, G or E, and a DATA_VALUE")
    group = merger.mention(kind, head.word(3, "the name of the limit"), head)
    for key in keys:
        merger.connect(_existing(merger, key, head), group, head)
    values = _limit_series(merger, parts)
    costs = {x.words[0].upper(): x.number(1, "the cost") for x in parts.get("PENALTY_COST", [])}
    for side, way in sides.items():
        cost = Series.constant(costs[way]) if way in costs else None
        merger.set(group, head, **{f"{side}_{limit}": values, f"{side}_{penalty}": cost})


def _limit_series(merger: Merger, parts: dict[str, list[Line]]) -> Series:
    lines = parts["DATA_VALUE"]
    if opens_series(lines[0]) and "TIME_INTERVAL" not in parts:
        return merger.tables.series(lines)
    if len(lines) > 1:
        raise lines[1].fault("DATA_VALUE is one number, or a series without a TIME_INTERVAL")
    value = lines[0].number(0, "the limit")
    for line in parts.get("TIME_INTERVAL", []):
        start, end = line.time(0), line.time(1)
        if end <= start:
            raise line.fault("the interval must end after its start")
        return Series(np.array([start - 1, start, end]), np.array([[np.nan], [value], [np.nan]]))
    return Series.constant(value)


def _sections(record: Record) -> dict[str, list[Line]]:
    """Return the lines between each NAME and /NAME."""
    found: dict[str, list[Line]] = {}
    name = None
    for line in record.body:
        word = line.words[0].upper()
        if name is None:
            found[name := word] = []
        elif word == f"/{name}":
            name = None
        else:
            found[name].append(line)
    if name is not None:
        raise record.head.fault(f"{name} in {record} is not closed by a line '/{name}'")
    return found


def _counted(record: Record, size: int) -> list[Line]:
    _no_more_lines(record, record.head.whole(1, "the number of lines"))
    return [line.require(size, f"a line of {record}") for line in record.body]


def _no_more_lines(record: Record, count: int) -> None:
    for line in record.body[count:]:
        raise line.fault(f"this line is more than {record} takes")


def _existing(merger: Merger, key: Key, line: Line) -> Key:
    if key not in merger.case.objects:
        message = f"there is no {key}"
        hint = suggest(key.name, (each.name for each in merger.case.of_kind(key.kind)))
        raise InvalidInputError.of(codes.BAD_CONNECTION, message, line.place, hint)
    return key
