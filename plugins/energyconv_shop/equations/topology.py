"""Searches of the graph: what feeds a plant, and where a release ends up."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from energyconv_shop.document.case import Connection
from energyconv_shop.equations.study import Item

_STOPS = ("reservoir", "plant")


def feeders(plant: Item) -> Iterator[tuple[Item, float]]:
    """Yield the reservoirs and creeks above a plant, each with the loss factors on its path."""
    seen, queue = {plant}, deque([(plant, 0.0)])
    while queue:
        item, loss = queue.popleft()
        for position, (source, connection) in enumerate(_ranked(item)):
            if source not in seen and source.kind != "plant":
                seen.add(source)
                total = loss + _loss_factor(item, position, connection)
                if source.kind in ("reservoir", "creek_intake"):
                    yield source, total
                else:
                    queue.append((source, total))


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


def _ranked(item: Item) -> list[tuple[Item, Connection]]:
    return sorted(item.upstream(), key=lambda pair: (pair[1].order is None, pair[1].order or 0))


def _loss_factor(item: Item, position: int, connection: Connection) -> float:
    if item.kind == "tunnel":
        return item.number("loss_factor", 0.0)
    side = connection.order if len(item.upstream()) == 1 and connection.order == 1 else position
    return item.number(f"loss_factor_{side + 1}", 0.0) if "junction" in item.kind else 0.0
