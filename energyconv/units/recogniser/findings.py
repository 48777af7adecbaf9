"""What the recogniser has to say: the obstacles, and what it left out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from energyconv.units.plant import Obstacle, Omission
from energyconv.units.recogniser.problem import MismatchError


class NoPlantError(Exception):
    """There are obstacles, and going on would only add misleading ones."""


class Findings:
    """Keeps the first obstacle of each component: later ones tend to follow from it."""

    def __init__(self) -> None:
        self.obstacles: dict[str, Obstacle] = {}
        self.left_out: list[Omission] = []

    def add(self, mismatch: MismatchError) -> None:
        self.obstacles.setdefault(mismatch.obstacle.node, mismatch.obstacle)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except MismatchError as mismatch:
            self.add(mismatch)

    def stop_at_obstacles(self) -> None:
        if self.obstacles:
            raise NoPlantError
