"""Which rounds a case gets: those of its commands, or as many as the user asks for."""

from __future__ import annotations

from typing import NamedTuple

from energyconv_shop.document.commands import Round, rounds_of
from energyconv_shop.equations.study import Study

_USUAL = (False, False, False, True, True, True)
"""Which rounds are incremental in a case without `start sim`."""


class Script(NamedTuple):
    """With `may_go_on`, further rounds follow while water does not obey the levels."""

    rounds: list[Round]
    is_default: bool
    may_go_on: bool

    def is_draft(self, number: int) -> bool:
        """Is a round a full one that an incremental one is sure to follow?"""
        is_sure = number > 0 or not self.is_default
        now, *later = (each.is_incremental for each in self.rounds[number:])
        return is_sure and not now and any(later)

    @classmethod
    def of(cls, study: Study, iterations: int | None) -> Script:
        """`iterations` counts the rounds after the first: it cuts or prolongs the script."""
        limit = study.settings.number("droop_discretization_limit", 0.0)
        own = rounds_of(study.case.commands, limit)
        rounds = own or [Round(each, limit) for each in _USUAL]
        # The first round has nothing to hold or to round.
        rounds[0] = Round()
        if iterations is not None:
            last = rounds[-1] if len(rounds) > 1 else Round()
            rounds = (rounds + [last] * min(iterations, 1000))[: iterations + 1]
        return cls(rounds, not own, iterations is None)
