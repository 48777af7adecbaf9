"""Merge YAML documents and ASCII files into a case."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Log, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.yaml_tree import YamlMap, YamlNode
from energyconv_shop import codes
from energyconv_shop.document.attributes import OUTPUT, datatype_of, object_types
from energyconv_shop.document.case import SECONDS_IN, Case, Command, Key, Object, Series, Time
from energyconv_shop.reader.ascii import merge_files, time_keys
from energyconv_shop.reader.ascii.merging import Merger, Origins
from energyconv_shop.reader.ascii.records import AsciiFile
from energyconv_shop.reader.connections import distinct, read_connections
from energyconv_shop.reader.nodes import scalar
from energyconv_shop.reader.sources import Layer
from energyconv_shop.reader.values import FLAG_SERIES, ValueReader, verbatim
from energyconv_shop.sniff import SECTIONS

_REQUIRED_TIME_KEYS = ("starttime", "endtime", "timeunit")
_TIME_KEYS = (*_REQUIRED_TIME_KEYS, "timeresolution")
_FARTHEST = 3.6e10
"""Seconds, over a thousand years: an offset beyond this might not fit in a timestamp."""


def parse_case(layers: Sequence[Layer], log: Log) -> Case:
    """Later attributes and time keys replace earlier ones; connections and commands add up."""
    parser = _Parser(log)
    for number, layer in enumerate(layers):
        if isinstance(layer, AsciiFile):
            parser.add_ascii(layer, number)
            continue
        for section, node in layer.values.items():
            with collecting(log):
                parser.add(section, node, number)
    return parser.finish()


class _Parser:
    def __init__(self, log: Log) -> None:
        self.case = Case()
        self._connections: list[tuple[YamlNode, int]] = []
        self._origins = Origins()
        self._log, self._values = log, ValueReader(log)
        self._time: dict[str, YamlNode] = {}
        self._ascii: dict[int, AsciiFile] = {}

    def add_ascii(self, file: AsciiFile, layer: int) -> None:
        """Take its horizon. The rest waits for that of the whole case, and for the YAML objects."""
        self._ascii[layer] = file
        for section in time_keys(file, self._log):
            self._add_time(section)
            self._time.setdefault("timeunit", scalar(section.place, "hour"))

    def finish(self) -> Case:
        case, log, first_layer = self.case, self._log, self._origins.objects
        with collecting(log):
            case.time = self._horizon()
        if self._ascii:
            known = read_connections(self._connections, first_layer, Log())
            merge_files(self._ascii, Merger(case, self._origins, known, log))
            case.objects = _by_type(case.objects, first_layer)
        listed = read_connections(self._connections, first_layer, log)
        case.connections = distinct([*case.connections, *listed], log)
        return case

    def add(self, section: str, node: YamlNode, layer: int) -> None:
        if section == "time":
            self._add_time(node.as_map("'time'"))
        elif section == "model":
            kinds = node.as_map("'model'")
            for kind in kinds.values:
                with collecting(self._log):
                    self._add_objects(kinds, kind, layer)
        elif section == "connections":
            self._connections += [(entry, layer) for entry in node.as_list("'connections'")]
        elif section == "commands":
            for entry in node.as_list("'commands'"):
                with collecting(self._log):
                    self.case.commands.append(Command(entry.as_text("a command"), entry.place))
        else:
            self.case.extras[section] = verbatim(node)
            message = f"'{section}' is not a section of a SHOP case; it is kept, and has no effect"
            self._log.warn(codes.UNKNOWN_NAME, message, node.place, suggest(section, SECTIONS))

    def _horizon(self) -> Time | None:
        given = self._time
        if not given:
            return None
        place = next(iter(given.values())).place
        if missing := [key for key in _REQUIRED_TIME_KEYS if key not in given]:
            raise InvalidInputError.of(codes.BAD_TIME, f"'time' needs {', '.join(missing)}", place)
        unit = given["timeunit"].as_text("'timeunit'").strip().lower()
        if unit not in SECONDS_IN:
            message = f"'timeunit' must be hour, minute or second, and is '{unit}'"
            hint = suggest(unit, SECONDS_IN)
            self._log.error(codes.BAD_TIME, message, given["timeunit"].place, hint)
            unit = "hour"
        start, end = (
            self._values.timestamps.read(given[key], f"'{key}'") for key in ("starttime", "endtime")
        )
        if end <= start:
            message = "'endtime' must lie after 'starttime'"
            raise InvalidInputError.of(codes.BAD_TIME, message, given["endtime"].place)
        node = given.get("timeresolution")
        lengths = None if node is None else self._resolution(node, start, SECONDS_IN[unit])
        return Time(start, end, unit, lengths, place)

    def _resolution(self, node: YamlNode, start: int, unit: int) -> Series:
        what = "'timeresolution'"
        if isinstance(node, YamlMap) and "x" in node.values:
            curve = self._values.curve(node, what)
            offsets = np.rint((curve.x * unit).clip(-_FARTHEST, _FARTHEST)).astype(np.int64)
            series = Series(start + offsets, curve.y[:, None])
        else:
            series = self._values.series(node, what)
        ordered = series.times is None or (np.diff(series.times) > 0).all()
        lengths = series.values * unit
        if not (ordered and lengths.size and lengths.shape[1] == 1 and (lengths >= 1).all()):
            message = f"{what} needs step lengths of at least a second, in order of time"
            raise InvalidInputError.of(codes.BAD_TIME, message, node.place)
        return series

    def _add_time(self, section: YamlMap) -> None:
        for name, node in section.values.items():
            if name not in _TIME_KEYS:
                message, hint = f"'time' has no key '{name}'", suggest(name, _TIME_KEYS)
                self._log.error(codes.BAD_TIME, message, section.keys[name].place, hint)
            elif not node.is_null:
                self._time[name] = node

    def _add_objects(self, kinds: YamlMap, kind: str, layer: int) -> None:
        if kind not in object_types():
            message = f"the object type '{kind}' is unknown; it is kept, and has no effect"
            hint = suggest(kind, object_types())
            self._log.warn(codes.UNKNOWN_NAME, message, kinds.keys[kind].place, hint)
        objects = kinds.values[kind].as_map(f"'{kind}'")
        count = len(self.case.objects) + len(objects.values)
        limits.enforce("nodes", count, "the case", objects.place)
        for name, node in objects.values.items():
            key = Key(kind, name)
            self._origins.objects.setdefault(key, layer)
            self.case.objects.setdefault(key, Object(place=objects.keys[name].place))
            with collecting(self._log):
                attributes = node.as_map(str(key))
                for attribute in attributes.values:
                    self._origins.attributes[key, attribute] = layer
                    with collecting(self._log):
                        self._add_attribute(key, attributes, attribute)

    def _add_attribute(self, key: Key, attributes: YamlMap, name: str) -> None:
        target, node = self.case.objects[key], attributes.values[name]
        place = target.places[name] = attributes.keys[name].place
        datatype = datatype_of(key.kind, name)
        if datatype is not None and datatype != OUTPUT:
            if datatype == "txy" and (name.endswith("_flag") or name == "committed_in"):
                datatype = FLAG_SERIES
            target.attributes[name] = self._values.read(datatype, node, f"'{name}' of {key}")
            return
        target.attributes[name] = verbatim(node)
        if datatype is None and key.kind in object_types():
            message = f"{key} has the unknown attribute '{name}'; it is kept, and has no effect"
            self._log.warn(codes.UNKNOWN_NAME, message, place, _suggestion(key.kind, name))


def _by_type(objects: dict[Key, Object], first_layer: dict[Key, int]) -> dict[Key, Object]:
    """Order objects as their YAML would, since the order decides between equal schedules."""
    keys = sorted(objects, key=first_layer.__getitem__)
    kinds = list(dict.fromkeys(key.kind for key in keys))
    return {key: objects[key] for key in sorted(keys, key=lambda key: kinds.index(key.kind))}


@lru_cache(maxsize=1024)
def _suggestion(kind: str, attribute: str) -> str | None:
    inputs = [name for name, datatype in object_types()[kind].items() if datatype != OUTPUT]
    return suggest(attribute, inputs)
