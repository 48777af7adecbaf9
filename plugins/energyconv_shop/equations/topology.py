"""Searches of the graph: what feeds a plant, and where a release ends up."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from energyconv_shop.document.case import Connection
from energyconv_shop.equations.study import Item

_STOPS = ("reservoir", "plant")


def flow_name(item: Item) -> str:
    """Return the variable that has the flow of a plant or a waterway."""
    return "discharge" if item.kind in ("plant", "gate") else "flow"


def feeders(plant: Item) -> Iterator[Item]:
    """Yield the reservoirs and creeks above a plant."""
    seen, queue = {plant}, [plant]
    for item in queue:
        for source, _ in item.upstream():
            if source not in seen and source.kind != "plant":
                seen.add(source)
                if source.kind in ("reservoir", "creek_intake"):
                    yield source
                if source.kind != "reservoir":
                    queue.append(source)


def numbered_inlets(junction: Item) -> dict[Item, int]:
    """Number a junction's inlets by their `order`, from 1 as its loss factors are."""
    ranked = sorted(
        junction.upstream(), key=lambda pair: (pair[1].order is None, pair[1].order or 0)
    )
    first = 2 if len(ranked) == 1 and ranked[0][1].order == 1 else 1
    return {source: number for number, (source, _) in enumerate(ranked, start=first)}


def next_stops(item: Item) -> list[Item]:
    """Return the nearest reservoirs and plants below, those on the main course first."""
    seen, found = {item}, []
    queue = deque([item])
    detours: deque[Item] = deque()
    while queue or detours:
        here = (queue or detours).popleft()
        if here is not item and here.kind in _STOPS:
            found.append(here)
            continue
        for target, connection in sorted(here.downstream(), key=_is_side_course):
            if target not in seen:
                seen.add(target)
                (queue if connection.role == "standard" else detours).append(target)
    return found


def reservoir_below(item: Item) -> Item | None:
    """Return the first reservoir that the water reaches, through further plants if need be."""
    seen = set()
    while item not in seen and (stops := next_stops(item)):
        seen.add(item)
        item = next((stop for stop in stops if stop.kind == "reservoir"), stops[0])
        if item.kind == "reservoir":
            return item
    return None


def _is_side_course(outlet: tuple[Item, Connection]) -> bool:
    return not outlet[0].number("main_river", 0.0)
