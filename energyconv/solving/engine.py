"""What a solver is asked, and what it answers."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from energyconv.ir import Program
from energyconv.ir.flat import Floats
from energyconv.solving.solution import Status

ABSOLUTE_GAP = 1e-6
"""An objective this near its bound is optimal, whatever the relative gap."""


@dataclass(frozen=True)
class Settings:
    """`deadline` is a reading of `time.monotonic`, so that several runs share one time limit."""

    solver: str = "highs"
    gap: float = 0.0
    deadline: float = math.inf
    options: Mapping[str, object] = field(default_factory=dict)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of one minimisation. `objective` and `bound` leave out the program's constant.

    "undecided" means infeasible or unbounded. `reason` is the solver's word for an "error".
    """

    status: Status | Literal["undecided"]
    objective: float | None = None
    bound: float | None = None
    primal: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    reason: str = ""

    def cut_short_by(self, last: Outcome) -> Outcome:
        """Keep this solution, with the status of a later run that failed to improve on it."""
        timed_out = last.status == "time_limit"
        return replace(self, status="time_limit" if timed_out else "error", reason=last.reason)


Engine: TypeAlias = Callable[[Program, Settings], Outcome]


def allowed_gap(objective: float, constant: float, gap: float) -> float:
    """Return how far a bound may lie below an objective.

    The gap is relative to the objective with or without its constant, whichever is smaller:
    a large constant would hide any error in the first, and one that cancels in the second.
    """
    return max(gap * min(abs(objective), abs(objective + constant)), ABSOLUTE_GAP)
