"""A case put onto its time grid, with its connections indexed and its commands applied."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir.flat import Bools, Floats
from energyconv.passes.names import Namer
from energyconv_shop import codes
from energyconv_shop.document.case import (
    SETTINGS,
    UNSET,
    Attribute,
    Case,
    Connection,
    Curve,
    Key,
    Object,
    Series,
)
from energyconv_shop.document.commands import effects_of
from energyconv_shop.document.grid import Grid
from energyconv_shop.document.scenarios import check_common_data, leaders_of, scenario_tree

MM3_PER_FLOW_HOUR = 0.0036
"""The Mm3 that one m3/s carries in an hour."""
WATER = (
    "reservoir",
    "plant",
    "gate",
    "river",
    "tunnel",
    "junction",
    "junction_gate",
    "creek_intake",
)
PRESSURISED = ("tunnel", "junction", "junction_gate")
UNITS = ("generator", "pump")

_ODD_FLAGS = {
    "committed_in": "committed_flag",
    "schedule_m3s": "schedule_flag",
    "inflow": "",  # 'inflow_flag' tells SHOP's simulator whether to compute the inflow.
}
_LABELS = ("committed_in", "prod_area", "common_scenario", "schedule")
"""Series whose values have no mean."""
A = TypeVar("A")


class Item:
    """One object. It remembers which attributes were read: the others are not modelled."""

    def __init__(self, study: Study, key: Key, source: Object) -> None:
        self.study, self.key, self.source = study, key, source
        self.kind = key.kind
        self.attributes_read: set[str] = set()
        # Keys rather than items, or pickling a long watercourse would recurse all along it.
        self.incoming: list[Connection] = []
        self.outgoing: list[Connection] = []

    @property
    def inlets(self) -> list[tuple[Item, Connection]]:
        return [(self.study.items[each.source], each) for each in self.incoming]

    @property
    def outlets(self) -> list[tuple[Item, Connection]]:
        return [(self.study.items[each.target], each) for each in self.outgoing]

    def get(self, name: str, datatype: type[A]) -> A | None:
        self.attributes_read.add(name)
        value = self.source.attributes.get(name)
        return value if isinstance(value, datatype) else None

    def number(self, name: str, default: float = math.nan) -> float:
        value = self.get(name, float)
        return default if value is None or abs(value) >= UNSET else value

    def numbers(self, name: str) -> tuple[float, ...]:
        return self.get(name, tuple) or ()

    def curves(self, name: str) -> tuple[Curve, ...]:
        """Return the curves that have points, whether the attribute is one curve or several."""
        curve = self.get(name, Curve)
        return tuple(c for c in ((curve,) if curve else self.get(name, tuple) or ()) if len(c.x))

    def series(self, name: str, default: Floats | float = math.nan) -> Floats:
        """Return values by (step, scenario), with `default` where the series is absent or off."""
        values, flag = self._sample(name), self._sample(_flag_of(name))
        if values is None:
            constant = self.number(f"{name}_const")
            if math.isnan(constant):
                return np.array(default, dtype=float, ndmin=2)
            values = np.full((1, 1), constant)
        off = np.isnan(values) if flag is None else np.isnan(values) | (flag == 0)
        return np.where(off, default, values)

    def is_switched_off(self, name: str) -> bool:
        """Is the flag that goes with a series 0 at every step?"""
        flag = self._sample(_flag_of(name))
        return flag is not None and not flag.any()

    def flag(self, name: str) -> Bools:
        return self.series(name, 0.0) > 0

    def flag_or_setting(self, flag: str, setting: str) -> Bools:
        """Return the object's own flag, unless a setting of 0 or 1 decides for all objects."""
        own, everywhere = self.flag(flag), self.study.settings.number(setting, -1)
        return own if everywhere < 0 else np.full((1, 1), everywhere > 0)

    def linked(self, *kinds: str) -> list[Item]:
        """Return the objects of some types that are connected to this one, in either direction."""
        ends = (other for other, _ in (*self.inlets, *self.outlets))
        return list(dict.fromkeys(other for other in ends if other.kind in kinds))

    def one_linked(self, kind: str) -> Item | None:
        found = self.linked(kind)
        if len(found) > 1:
            message = f"{self.key} is connected to both {found[0].key} and {found[1].key}"
            raise InvalidInputError.of(codes.BAD_CONNECTION, message, self.source.place)
        return found[0] if found else None

    def upstream(self) -> list[tuple[Item, Connection]]:
        return [pair for pair in self.inlets if pair[0].kind in WATER]

    def downstream(self) -> list[tuple[Item, Connection]]:
        return [pair for pair in self.outlets if pair[0].kind in WATER]

    def place(self, name: str) -> Place | None:
        return self.source.places.get(name, self.source.place)

    def lacks(self, what: str) -> None:
        """Record that the case can be read and written, and cannot be solved."""
        message = f"{self.key} has no {what}, so the case cannot be solved"
        self.study.obstacles.error(codes.INCOMPLETE, message, self.source.place)

    def required(self, name: str) -> float:
        """Return a number that a solve needs; 0 in a template that lacks it."""
        if math.isnan(value := self.number(name)):
            self.lacks(f"'{name}'")
        return 0.0 if math.isnan(value) else value

    def caveat(self, name: str, remark: str) -> None:
        """Record that the model departs from what an attribute means in SHOP."""
        message = f"'{name}' of {self.key} {remark}"
        self.study.caveats.warn(codes.NOT_MODELLED, message, self.place(name))

    def error(self, name: str, fault: str) -> InvalidInputError:
        message = f"'{name}' of {self.key} {fault}"
        return InvalidInputError.of(codes.BAD_ATTRIBUTE, message, self.place(name))

    def _sample(self, name: str) -> Floats | None:
        series, grid = self.get(name, Series), self.study.grid
        if series is None:
            return None
        values = grid.at_starts(series) if name in _LABELS else grid.means(series)
        return values[:, : self.study.shape[1]]


class Study:
    """`caveats` and `obstacles` gather what the equations have to say while they are written."""

    def __init__(self, case: Case, log: Log) -> None:
        self.case = case
        self.caveats, self.obstacles = Log(), Log()
        if case.time is None:
            message = "the case has no time section, so it is a template and cannot be solved"
            hint = "add the missing data with --overlay"
            self.obstacles.error(codes.INCOMPLETE, message, case.place, hint)
        self.grid = Grid.of(case.time)
        self.tree = scenario_tree(case, self.grid, log)
        self.shape = (len(self.grid), len(self.tree.keys))
        size = math.prod(self.shape) * sum(key.kind != "scenario" for key in case.objects)
        limits.enforce("problem-size", size, "objects times steps times scenarios", case.place)
        self.leaders = leaders_of(self.tree.groups)
        if self.leaders is not None:
            check_common_data(case, self.grid, self.leaders, log)
        self.items = {key: Item(self, key, each) for key, each in case.objects.items()}
        for connection in case.connections:
            self.items[connection.source].outgoing.append(connection)
            self.items[connection.target].incoming.append(connection)
        self.settings = Item(self, Key(SETTINGS, SETTINGS), _settings(case, log))
        self.names = node_names(case)

    def of_kind(self, *kinds: str) -> Iterator[Item]:
        return (item for item in self.items.values() if item.kind in kinds)

    def expected_sum(self, amounts: Floats) -> float:
        """Add up values by (step, scenario), each times its scenario's probability."""
        return float(np.broadcast_to(amounts, self.shape).sum(axis=0) @ self.tree.weights)

    def price(self, name: str, default: float) -> float:
        """Return a penalty from the settings, where a negative one means "not set"."""
        value = self.settings.number(name, default)
        return default if value < 0 else value

    def penalty(self, flag: str, name: str, default: float) -> float:
        """Return a penalty that is on unless switched off; NaN makes the limit hard."""
        price = self.price(name, default)
        return price if self.settings.number(flag, 1) else math.nan


def node_names(case: Case) -> dict[Key, str]:
    """An object keeps its name, with its type in front if another type has that name too."""
    uses = Counter(key.name for key in case.objects)
    namer = Namer(str, (name for name, count in uses.items() if count == 1))
    return {
        key: key.name if uses[key.name] == 1 else namer.claim(f"{key.kind}_{key.name}")
        for key in case.objects
    }


def _flag_of(name: str) -> str:
    return _ODD_FLAGS.get(name, f"{name}_flag")


def _settings(case: Case, log: Log) -> Object:
    merged: dict[str, Attribute] = {}
    places: dict[str, Place] = {}
    for each in case.of_kind(SETTINGS).values():
        merged |= each.attributes
        places |= each.places
    for command in case.commands:
        with collecting(log):
            merged |= effects_of(command) or {}
    return Object(merged, case.place, places)
