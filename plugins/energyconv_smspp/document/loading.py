"""What the loader of SMS++ refuses or misreads in blocks that have a meaning all the same."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Diagnostic, Log, Severity
from energyconv.errors import InvalidInputError
from energyconv.ir.flat import Ints
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.networks import Networks
from energyconv_smspp.document.releases import check_release
from energyconv_smspp.document.rules import require, require_at_most_one, require_not_negative
from energyconv_smspp.document.schema import BRANCHES, LINES, NODES
from energyconv_smspp.document.shapes import misshapen
from energyconv_smspp.document.tree import Group
from energyconv_smspp.document.waterways import arc_delays, arc_ends, arc_pieces

_SLOW_LINES = 200_000
"""SMS++ scans all names for each coefficient: about 10^10 comparisons for a text this long."""
_ROUNDING = 1e-9
_REWRITE = "converting the file to SMS++ rewrites it"


@np.errstate(all="ignore")
def check_loading(root: Group) -> Log:
    """Check the blocks of a file. An error means that SMS++ would throw, or take another model.

    A variable that breaks the format's own rules is passed over: reading the file reports it.
    """
    log = Log()
    blocks = [each for key, top in root.groups.items() for each in Block(top, key, log).walk()]
    for block in blocks:
        for check in (_check_shapes, *_CHECKS.get(block.kind, ())):
            with suppress(InvalidInputError):
                check(block)
    check_release(blocks)
    return log


def as_warnings(found: Log) -> Iterator[Diagnostic]:
    """Return the findings for a file that is only read."""
    for each in found:
        if each.severity is Severity.ERROR:
            message = f"SMS++ would refuse or misread this: {each.message}"
            each = replace(each, severity=Severity.WARNING, message=message)
        yield each


def _refuse(
    block: Block, message: str, remedy: str, holds: object = False, names: str = ""
) -> None:
    require(block, holds, message, remedy, names, PORTABILITY)


def _check_shapes(block: Block) -> None:
    for name in filter(block.__contains__, block.fields):
        if reason := misshapen(block, name):
            _refuse(block, reason, _REWRITE)
        if (old := block.spelling(name)) != name and block.given(name) is not None:
            _refuse(block, f"{old} is read as {name}, and SMS++ ignores the old name", _REWRITE)


def _check_grid(block: Block) -> None:
    networks = Networks(block)
    if networks.kinds == {"DCNetworkBlock"}:
        for holder in networks.line_holders():
            _check_lines(holder)


def _check_lines(block: Block) -> None:
    if block.size(NODES) > 1 and not block.size(LINES):
        _refuse(block, f"there are {block.size(NODES)} nodes and no line", _REWRITE)
    if block.size(BRANCHES) > block.size(LINES):
        message = "UCBlock 0.10 takes no LineSusceptance in a network that has a hyperarc"
        remedy = "write the hyperarcs as units, or use --form generic"
        _refuse(block, message, remedy, block.table("LineSusceptance") == 0, "LineSusceptance")


def _check_design_network(block: Block) -> None:
    if block.size("NumberDesignLines") and "DesignLines" not in block:
        _refuse(block, "DesignLines is absent", _REWRITE)
    require_not_negative(block, "MinCapacityDesign", PORTABILITY)


def _check_intermittent(block: Block) -> None:
    require_not_negative(block, "MinCapacityDesign", PORTABILITY)


def _check_battery(block: Block) -> None:
    designs = "BatteryMinCapacityDesign ConverterMinCapacityDesign"
    require_not_negative(block, designs, PORTABILITY)
    require_at_most_one(block, "StandingBatteryRho", PORTABILITY)
    remedy = "write a store with an inflow as a hydro unit"
    _refuse(block, "Demand is negative", remedy, block.table("Demand") >= 0, "Demand")
    if block.number("ConverterInvestmentCost") and block.number("InitialStorage") > 0:
        message = "InitialStorage is positive, which ConverterInvestmentCost does not allow"
        _refuse(block, message, "make it 0, or negative for a cyclic level", names="InitialStorage")
    for most in ("BatteryMaxCapacityDesign", "ConverterMaxCapacityDesign"):
        if block.number("Scale") != 1 and abs(block.number(most)) > 1:
            remedy = "multiply the limits and costs by Scale instead"
            _refuse(block, f"Scale is not 1 and {most} is above 1", remedy, names=f"Scale {most}")


def _check_hydro(block: Block) -> None:
    require_not_negative(block, "MinVolumetric", PORTABILITY)
    if "LinearTerm" not in block:
        message = "LinearTerm is absent, and an arc is a turbine"
        remedy = "give the power that a unit of flow makes, or 0 for a spillway"
        _refuse(block, message, remedy, block.table("MaxFlow") <= 0, "MaxFlow")
    if ("StartArc" in block) != ("EndArc" in block):
        _refuse(block, "only one of StartArc and EndArc is given", _REWRITE)
    if block.stored("UphillFlow").any() and not arc_delays(block)[0].any():
        message = "without StartArc and EndArc, SMS++ ignores UphillFlow, and so it is ignored"
        block.warn(codes.IGNORED, message, "give the ends of the arcs")


def _check_cycles(block: Block) -> None:
    """Over the horizon, the arcs of a cyclic reservoir must be able to take away its inflow."""
    cyclic = np.flatnonzero(block.stored("InitialVolumetric") < 0)
    if not len(cyclic):
        return
    (starts, ends), (uphill, downhill) = arc_ends(block), arc_delays(block)
    for n in cyclic:
        inflow = np.broadcast_to(block.stored("Inflows")[n], block.steps).sum()
        least, most = (
            _total(block, out, starts == n, uphill) - _total(block, back, ends == n, downhill)
            for out, back in (("MinFlow", "MaxFlow"), ("MaxFlow", "MinFlow"))
        )
        margin = _ROUNDING * max(abs(inflow), 1)
        if inflow < least - margin or inflow > most + margin:
            message = (
                f"the cyclic reservoir {n} gets {inflow:.12g} in all, and its arcs take "
                f"from {least:.12g} to {most:.12g}"
            )
            _refuse(block, message, "add a spillway, or change Inflows")


def _total(block: Block, limit: str, arcs: NDArray[np.bool_], delays: Ints) -> float:
    """Add up a flow limit of some arcs, over the steps whose water stays within the horizon."""
    steps, flows = block.steps, block.stored(limit)
    return sum(
        float(np.broadcast_to(flows[:, arc], steps)[max(-lag, 0) : max(steps - lag, 0)].sum())
        for arc, lag in zip(np.flatnonzero(arcs), delays[arcs].tolist(), strict=True)
    )


def _check_spillways(block: Block) -> None:
    """Warn where SMS++ keeps turbines from wasting water that their spillway may not take."""
    if "DeltaRampUp" in block or "DeltaRampDown" in block or "LinearTerm" not in block:
        return
    courses = list(zip(*arc_ends(block), *arc_delays(block), strict=True))
    slopes, most = block.stored("LinearTerm"), block.stored("MaxFlow")
    single = {arc: each[0] for arc, each in enumerate(arc_pieces(block)) if len(each) == 1}
    spillways = {courses[arc]: arc for arc in reversed(single) if not slopes[single[arc]]}
    for course, spillway in spillways.items():
        turbines = [
            arc
            for arc, piece in single.items()
            if courses[arc] == course and slopes[piece] and most[:, arc].any()
            if not (block.stored("ConstantTerm")[piece] or block.stored("MinFlow")[:, arc].any())
        ]
        is_tied = turbines and (most[:, spillway] >= most[:, turbines].sum(axis=1)).all()
        if is_tied and most[:, spillway].min() < _largest_release(block, course[0]):
            message = (
                f"arc {turbines[0]} may waste water here; recent SMS++ forbids that beside the "
                f"spillway arc {spillway}, so the optima differ if that is ever full"
            )
            block.warn(PORTABILITY, message, f"raise MaxFlow of arc {spillway}")


def _largest_release(block: Block, n: int) -> float:
    """Return a bound on the water that can leave a reservoir in one step."""
    starts, ends = arc_ends(block)
    held = max(block.stored("MaxVolumetric")[n].max(), block.stored("InitialVolumetric")[n])
    arriving = block.stored("MaxFlow").max(axis=0)[ends == n].clip(0).sum()
    pumped = -block.stored("MinFlow").min(axis=0)[starts == n].clip(None, 0).sum()
    return float(held + block.stored("Inflows")[n].max() + arriving + pumped)


def _check_text(block: Block) -> None:
    if (lines := "".join(block.texts("Model")).count("\n")) > _SLOW_LINES:
        message = (
            f"the AbstractBlock has {lines:,} lines, and the time that SMS++ takes to load one "
            "grows with the square of its size"
        )
        block.warn(codes.SLOW_LOADING, message, "--steps or --scenarios makes it smaller")


def _check_config(block: Block) -> None:
    factor = block.group.groups.get("static_constraints")
    if factor and "double" in factor.text("type") and "value" in factor.arrays:
        message = "static_constraints is not applied; for a network, SMS++ scales the flow limits"
        if (factor.arrays["value"].values != 1).any():
            block.warn(PORTABILITY, message, "scale MinPowerFlow and MaxPowerFlow instead")


_CHECKS: dict[str, tuple[Callable[[Block], None], ...]] = {
    "UCBlock": (_check_grid,),
    "DesignNetworkBlock": (_check_design_network,),
    "IntermittentUnitBlock": (_check_intermittent,),
    "BatteryUnitBlock": (_check_battery,),
    "HydroUnitBlock": (_check_hydro, _check_cycles, _check_spillways),
    "AbstractBlock": (_check_text,),
    "BlockConfig": (_check_config,),
}
