"""Investments and ramps, which several kinds of unit have."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Investment, Ramps, Series
from energyconv_smspp.writer.native.draft import Draft, NoFormError


def settled_size(
    draft: Draft, investment: Investment | None, lows: Sequence[Floats], highs: Sequence[Floats]
) -> float | None:
    """Return the size of a unit, and pay for it, or `None` if it needs a design variable.

    SMS++ has no design variable without a cost. A free size is best at its maximum, provided that
    a larger one only widens the limits `lows` and `highs`.
    """
    if investment is None:
        return 1.0
    least, most = investment.minimum, investment.maximum
    if investment.integer:
        least, most = np.ceil(least), np.floor(most)
    if least == most:
        draft.constant += investment.cost * most
        return most
    if investment.cost:
        return None
    if least < most and all((x <= 0).all() for x in lows) and all((x >= 0).all() for x in highs):
        return most
    raise NoFormError("has an investment without a cost, for which SMS++ makes no variable")


def sized(limit: Floats, size: float) -> Floats:
    """Multiply a limit by a settled size. No limit stays no limit, and 0 stays 0."""
    return np.where(np.isinf(limit) | (limit == 0), limit, limit * size)


def require_finite(*limits: Series) -> None:
    if any(np.isinf(each).any() for each in limits):
        raise NoFormError("has an investment that multiplies an infinite limit")


def design_data(investment: Investment | None, prefix: str = "") -> dict[str, float]:
    if investment is None:
        return {}
    if investment.maximum <= 0:
        raise NoFormError("has an investment whose maximum is not positive")
    return {
        f"{prefix}InvestmentCost": investment.cost,
        f"{prefix}MinCapacityDesign": investment.minimum,
        f"{prefix}MaxCapacityDesign": investment.maximum * (-1 if investment.integer else 1),
    }


def ramp_limits(draft: Draft, ramps: Ramps | None) -> tuple[Floats, Floats, float]:
    """Return the two limits by step, and the value before step 0 that SMS++ always has."""
    ramps = ramps or Ramps(initial=0.0)
    up, down = (
        draft.by_step(draft.certain(each, "a ramp"))[:, 0] for each in (ramps.up, ramps.down)
    )
    if ramps.cyclic and draft.steps > 1 and np.isfinite([up[0], down[0]]).any():
        raise NoFormError(
            "has a ramp from the last step to the first, and SMS++ starts from a value"
        )
    if ramps.cyclic or ramps.initial is None:
        up[0] = down[0] = np.inf
    return up, down, ramps.initial or 0.0


def limiting(limit: Floats) -> Floats | None:
    return limit if np.isfinite(limit).any() else None
