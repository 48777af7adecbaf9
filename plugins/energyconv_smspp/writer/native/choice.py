"""Decide whether a system is written as a UCBlock, and tell the user what that means."""

from __future__ import annotations

from collections.abc import Sequence

from energyconv.codes import LIMIT, PORTABILITY
from energyconv.diagnostics import listing
from energyconv.errors import CannotHoldError, InvalidInputError
from energyconv.ir import System
from energyconv.units import Obstacle, Omission, Plant, Recognition, plant_of
from energyconv.units.bridges import Trait
from energyconv.writing import WriteContext
from energyconv_smspp import codes
from energyconv_smspp.document.tree import Group
from energyconv_smspp.writer.native import HOLDS, Native, blocks_of

MOST_PER_COMPONENT = 10
"""With more units and lines than this for each component, a UCBlock is no model any more."""
_REASONS_SHOWN = 4


def as_units(system: System, context: WriteContext) -> Group | None:
    """Return a file with a UCBlock, or say what stands in the way."""
    found = plant_of(system)
    native = None if found.plant is None else _blocks(system, found.plant, context)
    if found.plant is None or native is None or native.root is None:
        too_large = [Obstacle(system.name, "would need an array past --limit array-values")]
        _explain_obstacles(native.obstacles if native else found.obstacles or too_large, context)
        return None
    left_out = (*found.left_out, *native.lowered.losses)
    inexact, crowding = [x for x in left_out if x.changes_optimum], _crowding(system, native)
    if (inexact or crowding) and not context.allow_loss and context.form == "auto":
        _explain_losses(inexact, crowding, context)
        return None
    Recognition(found.plant, left_out=left_out).report_omissions(context)
    if crowding and context.allow_loss:
        context.lose("plain form", message=f"the UCBlock has {crowding}")
    elif crowding:
        context.refuse(f"a UCBlock would have {crowding}", hint="--allow-loss writes it anyway")
    CannotHoldError.check(context.log)
    _report(found.plant, native, context)
    return native.root


def _blocks(system: System, plant: Plant, context: WriteContext) -> Native | None:
    """Return `None` if the blocks are too large, and an AbstractBlock will do.

    Commitment that wraps round takes many objects. If they are too many, that link is a loss.
    """
    try:
        native = blocks_of(plant)
        if _crowding(system, native):
            plainer = blocks_of(plant, HOLDS - {Trait.WRAP_ROUND})
            return plainer if plainer.root and plainer.objects < native.objects else native
        return native
    except InvalidInputError as error:
        if context.form == "native" or any(x.code != LIMIT.name for x in error.diagnostics):
            raise
        return None


def _crowding(system: System, native: Native) -> str | None:
    components = len({each.name for each in system.nodes} - {each.parent for each in system.nodes})
    if native.objects <= MOST_PER_COMPONENT * max(components, 1):
        return None
    return f"{native.objects:,} units and lines, more than {MOST_PER_COMPONENT} for each component"


def _report(plant: Plant, native: Native, context: WriteContext) -> None:
    assert native.root is not None
    if plant.sign < 0:
        context.flip_sign()
    context.report.renamed |= native.renamed
    for name, purpose in native.auxiliary.items():
        context.auxiliary(name, purpose)
    if costly := [each.text("name") for each in native.root.walk() if "Cost" in each.arrays]:
        message = (
            f"older SMS++ charges the Cost of {listing(costly)} on discharge, and newer pays it"
        )
        context.log.warn(PORTABILITY, message, hint="--form generic means the same to both")


def _explain_losses(inexact: list[Omission], crowding: str | None, context: WriteContext) -> None:
    message = "the model is written as an AbstractBlock, not as units; --allow-loss gives a UCBlock"
    if crowding:
        message += f" of {crowding}"
    if inexact:
        message += f", with these losses: {_some([each.message for each in inexact])}"
    hint = "--form native lists every loss" if inexact else None
    context.log.note(codes.GENERIC_FORM, message, hint=hint)


def _explain_obstacles(obstacles: Sequence[Obstacle], context: WriteContext) -> None:
    if context.form == "native":
        for each in obstacles:
            context.refuse(str(each), each.place, "--form auto writes an AbstractBlock")
        raise CannotHoldError(context.log)
    owners: dict[str, list[str]] = {}
    for each in obstacles:
        owners.setdefault(each.reason, []).append(each.node)
    reasons = [
        f"{'each of ' * (len(names) > 1)}{listing(names, 3)} {reason}"
        for reason, names in owners.items()
    ]
    message = f"the model is written as an AbstractBlock, not as units: {_some(reasons)}"
    context.log.note(codes.GENERIC_FORM, message, hint="--form native lists every reason")


def _some(reasons: list[str]) -> str:
    more = len(reasons) - _REASONS_SHOWN
    return "; ".join(reasons[:_REASONS_SHOWN] + [f"and {more} more"] * (more > 0))
