"""SHOP's ASCII model files. Records are read in the order of their needs, not of their files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from energyconv.diagnostics import Log, suggest
from energyconv.errors import collecting
from energyconv.io.yaml_tree import YamlMap, YamlNode
from energyconv_shop.document.attributes import object_types
from energyconv_shop.document.case import SECONDS_IN
from energyconv_shop.document.timestamps import format_timestamps
from energyconv_shop.reader.ascii import cuts, objects, system
from energyconv_shop.reader.ascii.merging import Merger
from energyconv_shop.reader.ascii.records import AsciiFile, Record
from energyconv_shop.reader.ascii.tables import Tables, unit_of
from energyconv_shop.reader.nodes import mapping, scalar

_Handler: TypeAlias = Callable[[Merger, Record], None]


def time_keys(file: AsciiFile, log: Log) -> Iterator[YamlMap]:
    """Yield what the records say of the horizon, as `time` sections would."""
    for record in file.records:
        if record.keyword == "OPTIMIZATION":
            with collecting(log):
                keys = _horizon(record) if record.subject == "time" else _resolution(record, log)
                yield mapping(record.head.place, keys)


def _horizon(record: Record) -> dict[str, YamlNode]:
    cells = list(record.cells())
    if len(cells) != 2:
        raise record.head.fault(f"{record} needs the start and the end, and nothing more")
    return {
        key: scalar(cell.place, format_timestamps(np.array([cell.time(0)]))[0])
        for key, cell in zip(("starttime", "endtime"), cells, strict=True)
    }


def _resolution(record: Record, log: Log) -> dict[str, YamlNode]:
    """Older files have two numbers, which SHOP ignores, in place of `time_resolution`."""
    if record.subject != "time_resolution" and not record.subject.isdigit():
        raise record.head.fault(f"{record} is neither 'time' nor 'time_resolution'")
    if not record.body:
        return {}
    head, series = record.body[0], Tables(log).points(record.body)
    unit = unit_of(record).lower()
    stamps = [] if series.times is None else format_timestamps(series.times)
    lengths = {s: scalar(x.place, x.words[1]) for s, x in zip(stamps, record.body[1:], strict=True)}
    return {
        "timeunit": scalar(head.place, unit if unit in SECONDS_IN else head.words[3]),
        "timeresolution": mapping(head.place, lengths),
    }


def merge_files(files: Mapping[int, AsciiFile], merger: Merger) -> None:
    """Each file comes with its number among all the files of the case."""
    work = []
    for layer, file in files.items():
        for record in file.records:
            with collecting(merger.log):
                work.append((_handler(record), layer, record))
    for handler, merger.layer, record in sorted(work, key=lambda each: _ORDER.index(each[0])):
        with collecting(merger.log):
            handler(merger, record)
    objects.bar_other_reserves(merger)


def _repeat_resolution(merger: Merger, record: Record) -> None:
    """The step lengths may have a period, as any series may."""
    time = merger.case.time
    if record.subject != "time" and record.body and time and time.resolution:
        given = Tables(Log()).points(record.body).without_repeats()
        if len(given.values) > 1 and np.array_equal(given.values, time.resolution.values):
            lengths = merger.tables.repeated(record.body[0], given)
            merger.case.time = merger.tables.time = replace(time, resolution=lengths)


def _skip(merger: Merger, record: Record) -> None:
    """SIZE only told SHOP how much memory to take."""


def _leave_out(merger: Merger, record: Record) -> None:
    merger.leave_out(str(record), record.head)


_BY_KEYWORD: dict[str, _Handler] = {
    "SIZE": _skip,
    "OPTIMIZATION": _repeat_resolution,
    "NAMELIST": cuts.name_modules,
    "NAMELIST_ICC": cuts.name_tagged_modules,
    "CUTORDER": cuts.order_modules,
    "STARTRES": system.start_reservoirs,
    "INITIAL_STATE": system.initial_states,
    "CONNECT": system.connect,
    "LOSE_SPILL": system.lose_spill,
    "NETWORK": system.area_loads,
    "MULTI_OBJECT_DATA": system.joint_limit,
    "SHOP_WATER_VALUES": cuts.plain_cuts,
    "SHOP_EXT_WATER_VALUES": cuts.price_cuts,
    "PLANT_OUTLET": _leave_out,
}
_ORDER = (
    _repeat_resolution,
    objects.define_object,
    system.market_curves,
    objects.set_attribute,
    *_BY_KEYWORD.values(),
)


def _handler(record: Record) -> _Handler:
    if record.keyword in _BY_KEYWORD:
        return _BY_KEYWORD[record.keyword]
    if record.keyword == "MARKET" and record.subject.isdigit():
        return system.market_curves
    if objects.kind_of(record.keyword) in object_types():
        defines = record.subject in ("attributes", "attribute")
        return objects.define_object if defines else objects.set_attribute
    if record.keyword == "PRESSURE_POINT":
        raise record.head.fault("SHOP's YAML has no pressure points", "use a tunnel in its place")
    hint = suggest(record.keyword, (*_BY_KEYWORD, *map(str.upper, object_types())))
    message = f"'{record.head.words[0][:60]}' is neither a number nor the start of a record"
    raise record.head.fault(message, hint)
