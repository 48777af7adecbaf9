"""Where the value of a parameter comes from."""

from __future__ import annotations

from dataclasses import dataclass

from energyconv.ir.expressions import Expr


@dataclass(frozen=True, slots=True)
class InputRef(Expr):
    """A value of the element `owner`, or a global if that is `None`. For formulas only."""

    owner: str | None
    name: str


@dataclass(frozen=True, slots=True)
class Definition:
    """What stands behind a value. The value itself is in the data, already evaluated.

    In `formula`, a `ParameterRef` is another value of the same holder. `file` names the data file
    that a series was read from. Whatever gives the parameter another value drops both.
    """

    formula: Expr | None = None
    file: str | None = None
    description: str = ""
