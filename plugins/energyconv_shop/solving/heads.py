"""After a solve, say how far the heads moved and what the schedule is worth on the true curves."""

from __future__ import annotations

import numpy as np

from energyconv.diagnostics import Log
from energyconv.solving.solution import Solution
from energyconv_shop import codes
from energyconv_shop.equations.linearisation import linearisation_of
from energyconv_shop.equations.replay import Replay

_NOTICEABLE = 0.005
"""The least move of a head, in metres, that gets a note."""


def report_heads(solution: Solution, log: Log) -> dict[str, object]:
    linearisation = linearisation_of(solution.system)
    if linearisation is None or solution.primal is None:
        return {}
    has_same_numbers = linearisation.has_same_numbers(solution.system)
    if solution.system.document("shop") is None:
        _note_change(has_same_numbers, log)
    stations = [each for each in linearisation.stations.values() if each.units]
    if not stations or not has_same_numbers:
        return {}
    replay, heads = Replay(linearisation, solution), {}
    for station in stations:
        points = linearisation.point, replay.point
        assumed, true = np.broadcast_arrays(*map(station.heads, points))
        worst = np.abs(true - assumed).argmax()
        was, moved = float(assumed.flat[worst]), float((true - assumed).flat[worst])
        heads[station.item.key.name] = {
            "assumed": was,
            "moved": moved,
            "lowest": float(true.min()),
            "highest": float(true.max()),
        }
        if abs(moved) >= _NOTICEABLE:
            message = (
                f"the head of {station.item.key} moved {moved:+.2f} m from the {was:.2f} m assumed"
            )
            log.note(codes.HEAD_MOVED, message)
    return {
        "replayed_objective": replay.objective(),
        "market_income": replay.market_income(),
        "heads": heads,
    }


def _note_change(has_same_numbers: bool, log: Log) -> None:
    message = (
        "the equations were changed after the case was read: in the results layout 'shop', the "
        "outputs have the change and the inputs do not"
    )
    if not has_same_numbers:
        message += "; the schedule is not replayed on the case's curves and prices"
    hint = "to change the case itself, give SHOP's own attributes to --set or --overlay"
    log.note(codes.CHANGED, message, hint=hint)
