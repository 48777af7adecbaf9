"""Successive linearisation: solve, move the assumed heads towards the result, and solve again."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import energyconv
from energyconv.diagnostics import Log
from energyconv.ir import System
from energyconv.ir.flat import Floats
from energyconv_shop import codes
from energyconv_shop.equations.linearisation import linearisation_of
from energyconv_shop.equations.replay import Replay
from energyconv_shop.equations.stations import OperatingPoint
from energyconv_shop.equations.study import Item

_NO_SUB_MIPS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")
}
"""Rounding already finds good hydro commitments, and these searches take most of HiGHS's time."""


def iterate_heads(
    system: System, build: Callable[[OperatingPoint], System], count: int, log: Log
) -> System:
    """Return the linearisation whose schedule replays best, which may be the one given.

    Iteration k moves the point 2 / (k + 1) of the way to the last schedule, so that it settles.
    """
    best, chosen, least, point = system, 0, math.inf, OperatingPoint()
    for done in range(count + 1):
        solution = energyconv.solve(replace(system, format=None), solver_options=_NO_SUB_MIPS)
        linearisation = linearisation_of(system)
        if linearisation is None or solution.status != "optimal":
            message = (
                f"head iterations stop after {done} of {count}: the model is {solution.status}"
            )
            log.warn(codes.LINEARISED, message)
            return best
        replay = Replay(linearisation, solution)
        if (objective := replay.objective()) < least:
            best, chosen, least = system, done, objective
        if done < count:
            share = 2 / (done + 2)
            volumes = _towards(point.volumes, replay.point.volumes, share)
            point = OperatingPoint(volumes, _towards(point.flows, replay.point.flows, share))
            system = build(replay.with_margins(point))
    which = f"head iteration {chosen} of {count}" if chosen else "the first pass"
    log.note(
        codes.LINEARISED, f"{which} has the best replayed objective, {least:.10g}, and is used"
    )
    return best


def _towards(
    old: Mapping[Item, Floats], new: Mapping[Item, Floats], share: float
) -> dict[Item, Floats]:
    return {item: share * value + (1 - share) * old.get(item, value) for item, value in new.items()}
