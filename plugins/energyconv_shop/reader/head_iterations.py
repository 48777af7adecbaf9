"""Successive linearisation: solve, move the operating point towards the result, and solve again."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from energyconv.ir import System
from energyconv.ir.flat import Floats
from energyconv.reading import ReadContext
from energyconv.solving.resolving import warm
from energyconv.solving.solver import Solver
from energyconv_shop import codes
from energyconv_shop.document.commands import Round
from energyconv_shop.equations.droop import rounded_down
from energyconv_shop.equations.hydraulics import OBEYED
from energyconv_shop.equations.linearisation import linearisation_of
from energyconv_shop.equations.points import OperatingPoint, Slot
from energyconv_shop.equations.replay import SETTLED, Replay
from energyconv_shop.equations.scripts import Script
from energyconv_shop.equations.study import UNITS

_GAP, _NEAR = 1e-6, 1e-3
"""A round with integers ends within either share: of the objective, or of the running costs."""
_OPTIONS = {"mip_max_nodes": 50} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")
}
"""Rounding finds good hydro commitments, and these searches take most of HiGHS's time.
A limit on nodes, unlike one on time, gives the same result on every run."""
_MOST_FURTHER_ROUNDS = 12
_FIRST_INERTIA = 1e-3
"""As a share of what a flow earns. It triples with each further round."""
_WHOLE = 1e-5


class Iteration:
    """The rounds of one case. `_done` has those that gave a schedule."""

    def __init__(self, build: Callable[[OperatingPoint], System], context: ReadContext) -> None:
        self._build, self._context = build, context
        self._solve = warm(Solver("highs", _GAP, options=_OPTIONS), _NEAR)
        self._done: list[Replay] = []
        self._in_mode = 0

    def run(self, first: System, script: Script) -> System:
        """Return the system of the last round; `first` is the one at the start levels."""
        rounds = script.rounds
        for number, now in enumerate(rounds):
            if number and now == rounds[number - 1] and self._is_settled():
                continue
            state = f", {self._state()}" if number else ""
            self._context.progress(f"round {number + 1} of {len(rounds)}{state}")
            point = self._next_point(now) if number else OperatingPoint()
            point = replace(point, is_draft=script.is_draft(number))
            if not self._attempt(point, may_leak=now in rounds[number + 1 :]):
                return self._give_up() if number else first
            if not number and script.is_default and self._is_settled():
                break
        if script.may_go_on and not self._follow_levels(script.rounds[-1]):
            return self._give_up()
        if len(self._done) > 1:
            message = f"after {len(self._done)} rounds, {self._state()}"
            self._context.log.note(codes.ROUNDS, message)
        return self._done[-1].solution.system

    def _follow_levels(self, last: Round) -> bool:
        """Go on until tunnels obey the levels. A growing cost on changing their flows ends it."""
        for number in range(_MOST_FURTHER_ROUNDS):
            if self._obeys_levels(self._done[-1]):
                break
            self._context.progress(f"further round {number + 1}, for the flows in tunnels")
            point = self._next_point(last._replace(is_incremental=True), share=1.0)
            inertia = _FIRST_INERTIA * 3 ** (number - 2) * self._done[-1].worth_of_flow()
            if not self._attempt(replace(point, inertia=inertia * (number >= 2))):
                return False
        return True

    def _attempt(self, point: OperatingPoint, may_leak: bool = False) -> bool:
        """Solve at a point, with more binaries if water leaks or held decisions do not fit.

        With `may_leak`, a later round gets the binaries that a leak calls for.
        """
        system = self._build(point)
        solution, linearisation = self._solve(system), linearisation_of(system)
        assert linearisation is not None
        replay = None if solution.primal is None else Replay(linearisation, solution)
        if replay and not may_leak and not replay.hydraulics.leaks <= point.exact:
            return self._attempt(replace(point, exact=point.exact | replay.hydraulics.leaks))
        if point.held and (replay is None or self._is_penalised(replay)):
            return self._attempt(replace(point, held={}))
        if replay is None:
            systems = (each for each in linearisation.course.systems if each.has_pressures)
            exact = point.exact | {mouth.slot for each in systems for mouth in each.mouths}
            return exact != point.exact and self._attempt(replace(point, exact=exact))
        self._done.append(replay)
        return True

    def _is_penalised(self, replay: Replay) -> bool:
        """Do held decisions break soft limits by much more than the last round did?"""
        last = self._done[-1]
        return _penalties(replay) - 1.1 * _penalties(last) > 0.01 * abs(last.market_income()) + 1

    def _next_point(self, now: Round, share: float | None = None) -> OperatingPoint:
        """Move 2 / (k + 1) of the way to the k-th schedule of a mode, so that the point settles."""
        last = self._done[-1]
        point = last.linearisation.point
        exact = point.exact | last.hydraulics.spills | last.hydraulics.leaks
        if now.is_incremental and point.held is None:
            sound = [each for each in self._done if self._obeys_levels(each)]
            last, self._in_mode = min(sound or [last], key=lambda each: each.objective), 0
        self._in_mode += 1
        values = point.towards(last.point, share or 2 / (self._in_mode + 1))
        moved = OperatingPoint(values, exact=exact)
        is_steered = last.linearisation.study.settings.number("power_head_optimization", 1)
        droops = {
            unit: rounded_down(unit, droop, now.droop_limit, point)
            for unit, droop in (last.droops() if now.droop_limit else {}).items()
        }
        return replace(
            moved,
            margins=last.margins(moved) if is_steered else {},
            held=_decisions(last) if now.is_incremental else None,
            droops={**point.droops, **droops},
        )

    def _is_settled(self) -> bool:
        return self._done[-1].moved < SETTLED and self._obeys_levels(self._done[-1])

    @staticmethod
    def _obeys_levels(replay: Replay) -> bool:
        found, exact = replay.hydraulics, replay.linearisation.point.exact
        return found.leaks <= exact and all(miss < OBEYED for miss in found.misses.values())

    def _state(self) -> str:
        moved = self._done[-1].moved
        return "the heads have settled" if moved < SETTLED else f"heads still move by {moved:.2f} m"

    def _give_up(self) -> System:
        message = f"round {len(self._done) + 1} has no solution, so the one before it is used"
        self._context.log.warn(codes.LINEARISED, message)
        return self._done[-1].solution.system


def _decisions(replay: Replay) -> dict[Slot, Floats]:
    """Return the yes-or-no decisions. All units are left open at a step where one ran a share."""
    values = {slot: replay.values(*slot) for slot in replay.linearisation.switches}
    is_open = np.any([np.abs(each - each.round()) > _WHOLE for each in values.values()], axis=0)
    return {
        slot: np.where(is_open & (slot[0].kind in UNITS), math.nan, each.round())
        for slot, each in values.items()
    }


def _penalties(replay: Replay) -> float:
    return sum(amount for name, amount in replay.terms.items() if "penalt" in name)
