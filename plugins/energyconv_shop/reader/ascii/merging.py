"""Put the values of ASCII records into a case, beside those of its YAML files."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from energyconv import limits
from energyconv.diagnostics import Log
from energyconv_shop import codes
from energyconv_shop.document.case import Attribute, Case, Connection, Key, Object
from energyconv_shop.reader.ascii.records import Line
from energyconv_shop.reader.ascii.tables import Tables

_LETTERS = {"generator": "G", "pump": "P", "needle_combination": "N"}
"""SHOP names the second generator of the plant X `X_G2`."""


@dataclass(eq=False)
class Origins:
    """The number of the file that first named each object, and that last gave each attribute."""

    objects: dict[Key, int] = field(default_factory=dict)
    attributes: dict[tuple[Key, str], int] = field(default_factory=dict)


class Merger:
    """Records come in the order of their needs, and a value of a later file stays in place."""

    def __init__(self, case: Case, origins: Origins, known: Iterable[Connection], log: Log) -> None:
        self.case, self.log, self.tables = case, log, Tables(log, case.time)
        self.layer = 0
        """The number of the file that is being read."""
        self.modules: dict[int, list[Key]] = {}
        """The reservoirs for which each module of a cut file stands."""
        self.cut_order: list[int] = []
        self.reserves: dict[tuple[Key, Key], tuple[set[str], Line]] = {}
        """The products for which a unit has joined a reserve group."""
        self._origins = origins
        self._parts: dict[tuple[Key, str], list[Key]] = {}
        for each in sorted(known, key=lambda each: each.order or 0):
            for whole, part in ((each.source, each.target), (each.target, each.source)):
                self._parts.setdefault((whole, part.kind), []).append(part)

    def mention(self, kind: str, name: str, line: Line) -> Key:
        key = Key(kind, name)
        if key not in self.case.objects:
            limits.enforce("nodes", len(self.case.objects) + 1, "the case", line.place)
            self.case.objects[key] = Object(place=line.place)
        self._origins.objects[key] = min(self.layer, self._origins.objects.get(key, self.layer))
        return key

    def define(self, key: Key) -> None:
        """An object that is defined here before any YAML file has it numbers its own parts."""
        if self._origins.objects[key] == self.layer:
            for kind in _LETTERS:
                self._parts.pop((key, kind), None)

    def part(self, whole: Key, kind: str, line: Line, position: int) -> Key:
        """Return a plant's unit, or a unit's needle combination, by its number."""
        number = line.whole(position, f"the number of the {kind}")
        if not number:
            raise line.fault(f"the {kind}s of {whole} are numbered from 1")
        name, known = f"{whole.name}_{_LETTERS[kind]}{number}", self._parts.get((whole, kind), [])
        if Key(kind, name) not in self.case.objects and number <= len(known):
            return known[number - 1]
        key = self.mention(kind, name, line)
        self.connect(key, whole, line)
        return key

    def set(self, key: Key, line: Line, **attributes: Attribute | None) -> None:
        """Give attributes to an object. `None` takes one away."""
        target = self.case.objects[key]
        for name, value in attributes.items():
            if self._origins.attributes.get((key, name), -1) > self.layer:
                continue
            self._origins.attributes[key, name] = self.layer
            if value is None:
                target.attributes.pop(name, None)
            else:
                target.attributes[name], target.places[name] = value, line.place

    def own(self, key: Key, name: str) -> Attribute | None:
        """Return an attribute if it comes from the current file."""
        is_own = self._origins.attributes.get((key, name)) == self.layer
        return self.case.objects[key].attributes.get(name) if is_own else None

    def connect(self, source: Key, target: Key, line: Line, kind: str | None = None) -> None:
        self.case.connections.append(Connection(source, target, kind, place=line.place))

    def leave_out(self, what: str, line: Line) -> None:
        message = f"{what} has no form in SHOP's YAML; it is left out, and may change SHOP's answer"
        self.log.warn(codes.NOT_MODELLED, message, line.place)
