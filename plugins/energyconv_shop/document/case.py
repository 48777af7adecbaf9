"""The merged content of a case's files. Times are whole seconds since 1970, with no zone."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from energyconv.diagnostics import Place
from energyconv.ir.flat import Floats

Seconds: TypeAlias = NDArray[np.int64]

UNSET = 1e40
"""SHOP's own spelling of "no value"."""
HOUR = 3600
SECONDS_IN = {"hour": HOUR, "minute": 60, "second": 1}
SETTINGS = "global_settings"


@dataclass(frozen=True, eq=False)
class Series:
    """A step function: `values` by (key, scenario). A constant has no `times` and one row."""

    times: Seconds | None
    values: Floats

    @classmethod
    def constant(cls, value: float) -> Series:
        return cls(None, np.array([[value]], dtype=float))

    def without_repeats(self) -> Series:
        """Return the same function without the rows that repeat the one before them."""
        if self.times is None:
            return self
        now, before = self.values[1:], self.values[:-1]
        same = (now == before) | (np.isnan(now) & np.isnan(before))
        changes = np.concatenate([[True], ~same.all(axis=1)])
        return Series(self.times[changes], self.values[changes])


@dataclass(frozen=True, eq=False)
class Curve:
    x: Floats
    y: Floats
    ref: float = 0.0

    def sorted(self) -> Curve:
        """Return the curve with its points in the order of x."""
        order = np.argsort(self.x, kind="stable")
        return Curve(self.x[order], self.y[order], self.ref)


@dataclass(frozen=True, eq=False)
class TimedCurves:
    """Each curve holds from its time until the next."""

    times: Seconds
    curves: tuple[Curve, ...]


class Plain(str):
    """Text that stood without quotes, and so may be a number or a timestamp to other programs."""


@dataclass(frozen=True)
class Verbatim:
    """An output or an unknown attribute: nested dicts, lists and text, never interpreted."""

    tree: Any


Attribute: TypeAlias = (
    float
    | str
    | tuple[float, ...]
    | Series
    | Curve
    | tuple[Curve, ...]
    | TimedCurves
    | dict[str, float]
    | Verbatim
)


class Key(NamedTuple):
    """What identifies an object: names may repeat across types."""

    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind} '{self.name}'"


@dataclass(eq=False)
class Object:
    attributes: dict[str, Attribute] = field(default_factory=dict)
    place: Place | None = None
    places: dict[str, Place] = field(default_factory=dict)


@dataclass(frozen=True)
class Connection:
    """`kind` is the `connection_type` as it was spelt, if there was one."""

    source: Key
    target: Key
    kind: str | None = None
    order: int | None = None
    place: Place | None = field(default=None, compare=False)

    @property
    def role(self) -> str:
        """One of "spill", "bypass" and "standard"."""
        role = (self.kind or "").lower().removeprefix("connection_")
        return role if role in ("spill", "bypass") else "standard"


class Command(NamedTuple):
    text: str
    place: Place | None = None


@dataclass(frozen=True, eq=False)
class Time:
    """`resolution` has the step lengths in `unit`."""

    start: int
    end: int
    unit: str = "hour"
    resolution: Series | None = None
    place: Place | None = None


@dataclass(eq=False)
class Case:
    """`extras` has the top-level keys that are none of the four sections."""

    time: Time | None = None
    objects: dict[Key, Object] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    extras: dict[str, Verbatim] = field(default_factory=dict)
    place: Place | None = None

    def of_kind(self, kind: str) -> dict[Key, Object]:
        return {key: each for key, each in self.objects.items() if key.kind == kind}
