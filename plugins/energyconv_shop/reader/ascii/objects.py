"""Records about one object: its `attributes`, which go by position, or one attribute by name."""

from __future__ import annotations

import re

import numpy as np

from energyconv.diagnostics import suggest
from energyconv_shop import codes
from energyconv_shop.document.attributes import OUTPUT, datatype_of, object_types
from energyconv_shop.document.case import SETTINGS, Attribute, Curve, Key, Series
from energyconv_shop.reader.ascii.merging import Merger
from energyconv_shop.reader.ascii.records import Line, Record
from energyconv_shop.reader.ascii.tables import opens_curve, opens_series, unit_of

_KINDS = {"multi_market": "market", "needle_comb": "needle_combination", "creek": "creek_intake"}
_COLUMNS = {
    # A line of data each. "_" is not used, "#" counts the values that follow the last line, a name
    # in brackets may be missing, one with "?" is not set by 0, and one with "!" is not in the YAML.
    "reservoir": ("_ _ _ max_vol lrl hrl",),
    "plant": (
        "_ _ _ _ prod_area? _ [_]",
        "#main_loss #penstock_loss time_delay? prod_factor? outlet_line",
    ),
    "generator": ("_ _ penstock p_nom [p_min] [p_max] [startcost]",),
    "pelton": ("_ _ penstock startcost _",),
    "needle_combination": ("_ _ p_nom p_min p_max",),
    "pump": ("_ _ penstock p_nom startcost [p_min] [p_max]",),
    "gate": ("_ _ _ time_delay? _ add_slack? [max_discharge]",),
    "tunnel": ("loss_factor start_height end_height diameter length",),
    "junction": ("_ _ #loss_factor altitude [junc_slack?]",),
    "junction_gate": ("_ _ #loss_factor height_1 [add_slack?]",),
    "creek_intake": ("_ main_tunnel_loss! tunnel_loss! net_head [cap_mode!]",),
}
_OLD_NAMES = {
    "committed": "committed_in",
    "definition": "trade_curve",
    "droop": "fixed_droop",
    "gate_positions": "gate_opening_curve",
    "price_buy": "buy_price",
    "price_sale": "sale_price",
    "slackflag": "add_slack",
}
_BY_UNIT = {
    # The first name whose key the unit contains.
    ("reservoir", "endpoint_desc"): {"MM3": "water_value_input", "": "energy_value_input"},
    ("reservoir", "min_constr"): {"METER": "min_head_constr", "MM3": "min_vol_constr"},
    ("reservoir", "max_constr"): {"METER": "max_head_constr", "MM3": "max_vol_constr"},
    ("plant", "schedule"): {"MW": "production_schedule", "M3": "discharge_schedule"},
    ("generator", "schedule"): {"MW": "production_schedule", "M3": "discharge_schedule"},
    ("gate", "schedule"): {"M3": "schedule_m3s", "%": "schedule_percent"},
}
_MEMBERSHIP = re.compile(r"(?:gen|pump)_(commit|(?:fcr_[nd]|frr|rr)_(?:up|down))_group")


def kind_of(keyword: str) -> str:
    return _KINDS.get(keyword.lower(), keyword.lower())


def define_object(merger: Merger, record: Record) -> None:
    key = _owner(merger, record)
    merger.define(key)
    is_pelton = "".join(record.line(0, "its data").words[1:2]).lower() == "pelton"
    layout = _COLUMNS.get("pelton" if is_pelton and key.kind == "generator" else key.kind)
    if layout is None:
        raise record.head.fault(f"the 'attributes' of a {key.kind} are not documented")
    given: dict[str, float] = {}
    for number, columns in enumerate(layout):
        given |= _columns(merger, key, record.line(number, "all its lines"), columns.split())
    if key.kind == "pump":
        given = {"p_min": given["p_nom"], "p_max": given["p_nom"]} | given
    counts = {name[1:]: int(given.pop(name)) for name in tuple(given) if name[0] == "#"}
    merger.set(key, record.head, **_lists(record, counts, len(layout)))
    for name, amount in given.items():
        value = Series.constant(amount) if datatype_of(key.kind, name) == "txy" else amount
        merger.set(key, record.head, **{name: value})


def _columns(merger: Merger, key: Key, line: Line, columns: list[str]) -> dict[str, float]:
    least = sum(column[0] != "[" for column in columns)
    if not least <= len(line.words) <= len(columns):
        line.require(least if len(line.words) < least else len(columns), f"this line of {key}")
    found: dict[str, float] = {}
    for position, column in enumerate(columns[: len(line.words)]):
        if (name := column.strip("[]?!")) == "_":
            continue
        is_whole = name[0] == "#" or datatype_of(key.kind, name) == "int"
        number: float = (line.whole if is_whole else line.number)(
            position, f"'{name.lstrip('#')}' of {key}"
        )
        if "!" in column and number:
            merger.leave_out(f"'{name}' of {key}", line)
        elif "!" not in column and (number or "?" not in column):
            found[name] = float(number)
    return found


def _lists(record: Record, counts: dict[str, int], first: int) -> dict[str, Attribute]:
    """Share the loss factors at the end of a record among its attributes."""
    numbers = [cell.number(0, "a loss factor") for cell in record.cells(first)]
    if len(numbers) != sum(counts.values()):
        message = f"{record} has {len(numbers)} further values"
        raise record.body[first - 1].fault(f"{message}, and {sum(counts.values())} are expected")
    if "loss_factor" in counts:
        return {f"loss_factor_{k}": number for k, number in enumerate(numbers, start=1)}
    rest = iter(numbers)
    return {name: tuple(next(rest) for _ in range(count)) for name, count in counts.items()}


def set_attribute(merger: Merger, record: Record) -> None:
    key, value = _owner(merger, record), _value(merger, record)
    if found := _MEMBERSHIP.fullmatch(record.subject):
        _join_group(merger, record, key, found[1], value)
        return
    if record.subject == "exclude_group_when_committed":
        _join_group(merger, record, key, "commit", value)
        return
    name = _yaml_name(key.kind, record)
    if name == "energy_value_input" and isinstance(value, Curve) and len(value.x) != 1:
        name = "endpoint_desc_nok_mwh"
    datatype = datatype_of(key.kind, name)
    if datatype is None:
        message = f"{key} has the unknown attribute '{name}'; it is kept, and has no effect"
        hint = suggest(name, object_types()[key.kind])
        merger.log.warn(codes.UNKNOWN_NAME, message, record.head.place, hint)
    elif datatype == OUTPUT:
        raise record.head.fault(f"'{name}' of {key} is a result, and cannot be given")
    typed = _as_datatype(value, datatype, merger.own(key, name))
    if typed is None:
        raise record.head.fault(f"the data of {record} does not fit its datatype, {datatype}")
    merger.set(key, record.head, **{name: typed})


def _owner(merger: Merger, record: Record) -> Key:
    head, kind = record.head, kind_of(record.keyword)
    if kind == SETTINGS:
        return merger.mention(kind, SETTINGS, head)
    name, size = head.word(2, "the name of the object"), 3
    if kind in ("generator", "pump", "needle_combination") and len(head.words) > 3:
        plant = merger.mention("plant", name, head)
        key, size = merger.part(plant, "pump" if kind == "pump" else "generator", head, 3), 4
        if kind == "needle_combination":
            key, size = merger.part(key, kind, head, 4), 5
    else:
        key = merger.mention(kind, name, head)
    if record.keyword == "MULTI_MARKET" and len(head.words) > 3:
        size = 4
        if area := head.whole(3, "the area"):
            merger.set(key, head, prod_area=float(area))
    if len(head.words) > size:
        raise head.fault(f"{record} has a word too many", "a name cannot have spaces")
    return key


def _value(merger: Merger, record: Record) -> Attribute:
    """Read the data by its own shape."""
    first = record.line(0, "its data")
    if datatype_of(kind_of(record.keyword), record.subject) == "string":
        if len(record.body) > 1:
            raise record.body[1].fault(f"{record} has one line of text")
        return " ".join(first.words)
    if opens_series(first):
        return merger.tables.series(record.body)
    if opens_curve(first):
        return merger.tables.curve(record.body)
    if len(record.body) > 2 and opens_curve(record.body[2]):
        return merger.tables.timed_curves(record)
    return tuple(cell.number(0, f"a value of {record}") for cell in record.cells())


def _as_datatype(
    value: Attribute, datatype: str | None, before: Attribute | None
) -> Attribute | None:
    """Return `None` if the value cannot have the datatype. Curves of one file add up."""
    match value, datatype:
        case (float(number),), "double" | None:
            return number
        case (float(number),), "int":
            return number if number.is_integer() else None
        case (float(number),), "txy":
            return Series.constant(number)
        case Curve() as curve, "double" if len(curve.y) == 1:
            return float(curve.y[0])
        case Curve() as curve, "xy_array":
            earlier = before if isinstance(before, tuple) else ()
            others = (c for c in earlier if isinstance(c, Curve) and c.ref != curve.ref)
            return (*others, curve)
    shapes = {"Series": "txy", "Curve": "xy", "TimedCurves": "xyt", "str": "string"}
    fits = shapes.get(type(value).__name__, "int_array double_array").split()
    return value if datatype is None or datatype in fits else None


def _yaml_name(kind: str, record: Record) -> str:
    given = record.subject
    if choices := _BY_UNIT.get((kind, given)):
        unit = unit_of(record).replace("PERCENT", "%")
        for part, name in choices.items():
            if part in unit:
                return name
        raise record.body[0].fault(f"the unit of {record} must be {' or '.join(choices)}")
    short = re.sub(r"^(gen|pump|unit)_", "", given)
    names = (given, short, _OLD_NAMES.get(short, ""), f"{short}_flag", f"{short}_obligation")
    return next((n for n in names if datatype_of(kind, n) not in (None, OUTPUT)), given)


def _join_group(merger: Merger, record: Record, key: Key, product: str, value: Attribute) -> None:
    """A series gives the number of the group at each time, or 0. In YAML it is a connection."""
    series = _as_datatype(value, "txy", None)
    if not isinstance(series, Series):
        raise record.head.fault(f"{record} needs a series of group numbers")
    numbers = list(dict.fromkeys(np.nan_to_num(series.values[:, 0]).tolist()))
    if len(numbers) > 1:
        merger.leave_out(f"the change of group in {record}", record.head)
    kind = "commit_group" if product == "commit" else "reserve_group"
    for number in filter(None, numbers):
        group = merger.mention(kind, f"{number:.0f}", record.head)
        merger.connect(key, group, record.head)
        if kind == "reserve_group":
            merger.reserves.setdefault((key, group), (set(), record.head))[0].add(product)


def bar_other_reserves(merger: Merger) -> None:
    """A connection lets a unit deliver all products of a group, so hold the others at 0."""
    joined: dict[Key, set[str]] = {}
    for (unit, _), (products, _) in merger.reserves.items():
        joined.setdefault(unit, set()).update(products)
    for (unit, group), (products, line) in merger.reserves.items():
        names = (n for n in merger.case.objects[group].attributes if n.endswith("_obligation"))
        for product in (n for name in names if (n := name.rpartition("_")[0]) not in products):
            if product in joined[unit]:
                merger.leave_out(f"that {unit} gives no {product} to {group}", line)
            else:
                merger.set(unit, line, **{f"{product}_max": Series.constant(0.0)})
