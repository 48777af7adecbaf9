"""Which tunnels and junctions form a system under pressure, and its pressures at given flows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from energyconv import limits
from energyconv.errors import InvalidInputError
from energyconv.ir.flat import Bools, Floats
from energyconv.ir.graphs import connected_sets
from energyconv_shop import codes
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.points import Slot
from energyconv_shop.equations.study import PRESSURISED, Item, Study
from energyconv_shop.equations.topology import numbered_inlets

_UNDER_PRESSURE = (*PRESSURISED, "creek_intake")
_THROTTLED = 1e-9
"""How much such a conduit counts in finding the pressures: enough for a part that is cut off."""


class Mouth(NamedTuple):
    """Where a conduit opens, at a height: into a lake, or into the air above a river."""

    slot: Slot
    lake: Lake | None
    height: float

    @property
    def tag(self) -> str:
        """What the names of its variables start with."""
        return self.slot[1].replace("_pressure", "")

    @property
    def lip(self) -> float:
        """The volume of the lake that just covers the mouth; infinite if none does."""
        lake = self.lake
        if lake and (lake.curve is None or self.height <= lake.level(0.0)):
            return 0.0
        is_reached = lake is not None and self.height < lake.level(lake.top)
        return float(lake.volume(self.height)) if lake and is_reached else math.inf

    def can_dry(self, exact: frozenset[Slot]) -> bool:
        """Does a round let the mouth be above the water? Otherwise it is taken as submerged."""
        return self.lake is None or self.lake.start < self.lip or self.slot in exact


End: TypeAlias = Slot | Mouth
"""A mouth, or the pressure variable of a point where conduits meet."""


class Conduit(NamedTuple):
    """A tunnel, or one inlet of a junction. `slot` is its flow, from `start` to `end`."""

    slot: Slot
    start: End
    end: End
    loss_factor: float


@dataclass(frozen=True, eq=False)
class TunnelSystem:
    """Conduits that meet other than in a lake. `ports` has where plants draw or discharge."""

    conduits: list[Conduit]
    ports: dict[Slot, Slot]

    @cached_property
    def mouths(self) -> list[Mouth]:
        return [end for each in self.conduits for end in each[1:3] if isinstance(end, Mouth)]

    @cached_property
    def points(self) -> list[Slot]:
        ends = (end for each in self.conduits for end in (each.start, each.end))
        return list(dict.fromkeys(end for end in ends if not isinstance(end, Mouth)))

    @cached_property
    def has_pressures(self) -> bool:
        """Does the model need them? Not for a plain tree from one lake to one plant."""
        items = {conduit.slot[0] for conduit in self.conduits}
        has_choice = len(self.conduits) > len(self.points)
        is_shared = len(self.ports) > 1 and any(each.loss_factor for each in self.conduits)
        return bool(self.mouths) and (has_choice or is_shared or any(map(_is_controlled, items)))

    def paths_from(self, point: Slot) -> dict[Mouth, float]:
        """Return the sum of the loss factors on a shortest way to each mouth."""
        found: dict[End, float] = {point: 0.0}
        queue: list[End] = [point]
        for here in queue:
            for conduit in self._meeting[here]:
                for end in (conduit.start, conduit.end):
                    if end not in found:
                        found[end] = found[here] + conduit.loss_factor
                        queue.append(end)
        return {end: loss for end, loss in found.items() if isinstance(end, Mouth)}

    def pressures(
        self,
        at_mouths: Mapping[Mouth, Floats],
        losses: Mapping[Slot, Floats],
        throttled: Mapping[Slot, Bools],
    ) -> tuple[dict[Slot, Floats], float]:
        """Return the pressures that best fit the losses, and the most metres by which they miss.

        That is 0 if the flows obey the levels. A throttled conduit may lose more than is given.
        """
        rows = [[(c.start == p) - (c.end == p) for p in self.points] for c in self.conduits]
        sides = np.array(rows, dtype=float)
        lost, loose = (
            np.stack([each[conduit.slot] for conduit in self.conduits], axis=-1)
            for each in (losses, throttled)
        )
        limits.enforce("problem-size", lost.size * len(self.points), "a system of tunnels")
        weights, drops = np.where(loose, _THROTTLED, 1.0), lost.astype(np.float64)
        for k, conduit in enumerate(self.conduits):
            drops[..., k] -= _at(conduit.start, at_mouths) - _at(conduit.end, at_mouths)
        weighted = sides.T * weights[..., None, :]
        found = np.linalg.solve(weighted @ sides, weighted @ drops[..., None])[..., 0]
        extra = found @ sides.T - drops
        miss = np.where(loose, -np.sign(lost) * extra, np.abs(extra)).max(initial=0)
        return dict(zip(self.points, np.moveaxis(found, -1, 0), strict=True)), float(miss)

    @cached_property
    def _meeting(self) -> dict[End, list[Conduit]]:
        return _by_end(self.conduits)


class Tunnels:
    """`lakes` has the plants' sides that meet a tunnel at the very point where it meets a lake."""

    def __init__(self, study: Study, lakes: Mapping[Item, Lake]) -> None:
        self._lakes = lakes
        self.lakes: dict[Slot, Lake] = {}
        self._ends: dict[Slot, End] = {}
        links = _links(study)
        for sockets in connected_sets(links, links.__getitem__):
            self._join(sockets)
        conduits = [each for item in study.of_kind(*PRESSURISED) for each in self._conduits(item)]
        meeting = _by_end(conduits)
        groups = connected_sets(conduits, lambda each: meeting[each.start] + meeting[each.end])
        self.systems = [self._system(group) for group in groups]

    def _join(self, sockets: list[Slot]) -> None:
        """Make one point of the ends that are connected to one another."""
        owned = [socket for socket in sockets if socket[0].kind in PRESSURISED]
        beside = [other for socket in sockets for other in _open_water(socket)]
        lakes = list(dict.fromkeys(other for other in beside if other.kind == "reservoir"))
        if owned and len(lakes) > 1:
            message = f"{lakes[0].key} and {lakes[1].key} meet at one end of {owned[0][0].key}"
            hint = "give each of them a tunnel of its own"
            raise InvalidInputError.of(
                codes.BAD_CONNECTION, message, owned[0][0].source.place, hint
            )
        lake = self._lakes[lakes[0]] if lakes else None
        if lake:
            self.lakes |= {socket: lake for socket in sockets if socket[0].kind == "plant"}
        if lake or (beside and len(sockets) == 1):
            self._ends |= {socket: _mouth(socket, lake) for socket in owned}
        elif owned:
            if beside:
                owned[0][0].caveat(
                    "flow", f"is free to leave through {beside[0].key}, at any pressure"
                )
            point = min(owned, key=lambda socket: socket != _outlet(socket[0]))
            self._ends |= dict.fromkeys(sockets, point)

    def _conduits(self, item: Item) -> Iterator[Conduit]:
        end = self._ends[_outlet(item)]
        if item.kind == "tunnel":
            start = self._ends[item, "start_pressure"]
            yield Conduit((item, "flow"), start, end, _loss_factor(item, "loss_factor"))
            return
        for number in numbered_inlets(item).values():
            start = self._ends[item, f"start_pressure_{number}"]
            factor = _loss_factor(item, f"loss_factor_{number}")
            yield Conduit((item, f"tunnel_flow_{number}"), start, end, factor)

    def _system(self, conduits: list[Conduit]) -> TunnelSystem:
        points = {end for each in conduits for end in (each.start, each.end)}
        ports = {
            socket: end
            for socket, end in self._ends.items()
            if socket[0].kind == "plant" and end in points and not isinstance(end, Mouth)
        }
        return TunnelSystem(conduits, ports)


def _links(study: Study) -> dict[Slot, list[Slot]]:
    """Return the ends of all that is under pressure, each with the ends that it is connected to."""
    links: dict[Slot, list[Slot]] = {}
    for item in study.of_kind(*_UNDER_PRESSURE):
        links[_outlet(item)] = []
        if item.kind == "tunnel":
            links[item, "start_pressure"] = []
        links |= {_inlet(item, source): [] for source, _ in item.upstream()}
    for item in study.of_kind(*_UNDER_PRESSURE, "plant"):
        for target, _ in item.downstream():
            kinds = {item.kind, target.kind}
            if kinds <= {*_UNDER_PRESSURE, "plant"} and kinds != {"plant"}:
                one, other = _outlet(item), _inlet(target, item)
                links.setdefault(one, []).append(other)
                links.setdefault(other, []).append(one)
    return links


def _outlet(item: Item) -> Slot:
    names = {"tunnel": "end_pressure", "plant": "outlet"}
    return item, names.get(item.kind, "pressure_height")


def _inlet(item: Item, source: Item) -> Slot:
    if "junction" in item.kind:
        return item, f"start_pressure_{numbered_inlets(item)[source]}"
    return item, {"tunnel": "start_pressure", "plant": "intake"}.get(item.kind, "pressure_height")


def _open_water(socket: Slot) -> list[Item]:
    """Return the lakes at an end, and the rivers and gates that it empties into."""
    item = socket[0]
    above = [s for s, _ in item.upstream() if s.kind == "reservoir" and _inlet(item, s) == socket]
    below = [target for target, _ in item.downstream() if socket == _outlet(item)]
    kinds = ("reservoir", "river", "gate") if item.kind in PRESSURISED else ("reservoir",)
    return above + [target for target in below if target.kind in kinds]


def _mouth(socket: Slot, lake: Lake | None) -> Mouth:
    item, name = socket
    height = item.number(name.replace("pressure", "height")) if item.kind == "tunnel" else math.nan
    if lake is None:
        return Mouth(socket, None, 0.0 if math.isnan(height) else height)
    bottom = float(lake.level(0.0)) if lake.curve else -math.inf
    return Mouth(socket, lake, float(np.fmax(height, bottom)))


def _loss_factor(item: Item, name: str) -> float:
    if (factor := item.number(name, 0.0)) < 0:
        raise item.error(name, "is negative")
    return factor


def _is_controlled(item: Item) -> bool:
    limited = any(
        not np.isnan(item.series(n)).all() for n in ("min_pressure", "min_start_pressure")
    )
    scheduled = any(
        not np.isnan(item.series(n)).all() for n in ("gate_opening_schedule", "schedule")
    )
    return limited or scheduled or bool(item.curves("gate_opening_curve"))


def _by_end(conduits: list[Conduit]) -> dict[End, list[Conduit]]:
    found: dict[End, list[Conduit]] = {}
    for conduit in conduits:
        for end in (conduit.start, conduit.end):
            found.setdefault(end, []).append(conduit)
    return found


def _at(end: End, at_mouths: Mapping[Mouth, Floats]) -> Floats:
    return at_mouths[end] if isinstance(end, Mouth) else np.zeros((1, 1))
