"""After a solve, say how far the heads moved and what the schedule is worth on the true curves."""

from __future__ import annotations

import numpy as np

from energyconv.diagnostics import Log
from energyconv.solving.solution import Solution
from energyconv_shop import codes
from energyconv_shop.equations.bids import Bidding
from energyconv_shop.equations.hydraulics import OBEYED, Hydraulics
from energyconv_shop.equations.linearisation import linearisation_of
from energyconv_shop.equations.replay import SETTLED, Replay


def report_heads(solution: Solution, log: Log) -> dict[str, object]:
    linearisation = linearisation_of(solution.system)
    if linearisation is None or solution.primal is None:
        return {}
    has_same_numbers = linearisation.has_same_numbers(solution.system)
    if solution.system.document("shop") is None:
        _note_change(has_same_numbers, log)
    if not has_same_numbers or not (linearisation.lakes or linearisation.course.units):
        return {}
    replay, heads = Replay(linearisation, solution), {}
    _warn_of_leaks(replay.hydraulics, log)
    stations = [each for each in linearisation.stations.values() if each.units]
    if not stations:
        return {}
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
        if abs(moved) >= SETTLED:
            message = (
                f"the head of {station.item.key} moved {moved:+.2f} m from the {was:.2f} m assumed"
            )
            log.note(codes.HEAD_MOVED, message)
    return {
        "replayed_objective": replay.objective,
        "market_income": replay.market_income(),
        "heads": heads,
    } | ({"bids": bids} if (bids := _bids(replay)) else {})


def _bids(replay: Replay) -> dict[str, list[dict[str, object]]]:
    study = replay.linearisation.study
    times, bidding = study.grid.edges.astype("datetime64[s]"), Bidding.of(study)
    return {
        group.key.name: [
            {
                "time": str(times[step]),
                "prices": prices.tolist(),
                "volumes": (bid.round(6) + 0).tolist(),
            }
            for step, prices, bid in bidding.curves(replay.values(group, "bid"))
        ]
        for group in study.of_kind("bid_group")
        if bidding
    }


def _warn_of_leaks(hydraulics: Hydraulics, log: Log) -> None:
    hint = "without --head-iterations, rounds go on until water obeys the levels"
    for item in sorted({item for item, _ in hydraulics.leaks}, key=lambda each: each.key):
        message = f"the flow of {item.key} is not the one that the level allows"
        log.warn(codes.OFF_LEVEL, message, item.source.place, hint)
    for item, miss in hydraulics.misses.items():
        if miss >= 2 * OBEYED:
            message = (
                f"the flows in the tunnels at {item.key} miss the levels by up to {miss:.2f} m"
            )
            log.warn(codes.OFF_LEVEL, message, item.source.place, hint)


def _note_change(has_same_numbers: bool, log: Log) -> None:
    message = (
        "the equations were changed after the case was read: in the results layout 'shop', the "
        "outputs have the change and the inputs do not"
    )
    if not has_same_numbers:
        message += "; the schedule is not replayed on the case's curves and prices"
    hint = "to change the case itself, give SHOP's own attributes to --set or --overlay"
    log.note(codes.CHANGED, message, hint=hint)
