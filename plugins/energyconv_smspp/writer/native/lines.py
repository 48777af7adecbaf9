"""Lines. SMS++ charges one constant cost in both directions, so other costs need more parts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Investment, Line
from energyconv_smspp.writer.native.draft import Design, Draft, LineRow, NoFormError
from energyconv_smspp.writer.native.sizes import require_finite, sized
from energyconv_smspp.writer.native.sources import add_toll


def add_line(draft: Draft, line: Line) -> None:
    if (built := line.investment) and built.minimum == built.maximum and not built.integer:
        draft.constant += built.cost * built.maximum
        low, high = (sized(draft.table(x), built.maximum) for x in (line.min_flow, line.max_flow))
        line = replace(line, min_flow=low, max_flow=high, investment=None)
    least, most = (draft.certain(each, "a limit") for each in (line.min_flow, line.max_flow))
    ends = [
        (draft.buses[bus], draft.certain(efficiency, "an efficiency"))
        for bus, efficiency in ((line.end, line.efficiency), *line.branches)
    ]
    row = LineRow(line.name, draft.buses[line.start], ends, least, most, line.susceptance)
    row.design = _design(line.investment, least, most)
    forward, backward = (
        draft.hours * draft.table(each) for each in (line.cost, line.backward_cost)
    )
    keeps_sign = line.investment is None or line.investment.minimum >= 0
    if (least >= 0).all() and keeps_sign:
        backward = -forward
    elif (most <= 0).all() and keeps_sign:
        forward = -backward
    if (cost := _constant_cost(draft, forward, backward, row, keeps_sign)) is not None:
        draft.lines.append(replace(row, cost=cost))
    elif line.susceptance:
        raise NoFormError(
            "has a susceptance, and a cost that is not one constant for both directions"
        )
    elif (forward == -backward).all():
        toll = draft.buses[add_toll(draft, line.name, forward)], -np.ones(1)
        draft.lines.append(replace(row, ends=[*ends, toll]))
    elif line.investment is None:
        add_line(draft, replace(line, min_flow=np.maximum(least, 0), max_flow=np.maximum(most, 0)))
        back = replace(line, min_flow=np.minimum(least, 0), max_flow=np.minimum(most, 0))
        add_line(draft, replace(back, name=draft.names.claim(f"{line.name}_back")))
    else:
        raise NoFormError("has an investment, and a different cost in each direction")


def _constant_cost(
    draft: Draft, forward: Floats, backward: Floats, row: LineRow, keeps_sign: bool
) -> float | None:
    """Return the `NetworkCost` that charges for the flow in the directions that it can take."""
    if keeps_sign and (row.least >= 0).all():
        cost = draft.table(forward)
    elif (keeps_sign and (row.most <= 0).all()) or (forward == backward).all():
        cost = draft.table(backward)
    else:
        return None
    return float(cost.item()) if cost.size == 1 and cost.item() >= 0 else None


def _design(investment: Investment | None, least: Floats, most: Floats) -> Design | None:
    if investment is None:
        return None
    require_finite(least, most)
    is_binary = investment.minimum > -1 and 1 <= investment.maximum < 2
    if investment.maximum < 0 or (investment.integer and not is_binary):
        raise NoFormError(
            "is built in whole numbers, and a line in SMS++ is built once or not at all"
        )
    maximum = -1.0 if investment.integer else investment.maximum
    return Design(investment.cost, investment.minimum, maximum)
