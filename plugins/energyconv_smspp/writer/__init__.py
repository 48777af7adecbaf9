"""Write SMS++: the source's own blocks if they are intact, else units, else an AbstractBlock."""

from __future__ import annotations

from collections.abc import Sequence

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import listing
from energyconv.errors import CannotHoldError
from energyconv.ir import System
from energyconv.units import Obstacle, plant_of
from energyconv.writing import WriteContext
from energyconv_smspp import codes
from energyconv_smspp.document.tree import Document, Group, block_file
from energyconv_smspp.writer.abstract import abstract_block
from energyconv_smspp.writer.native import blocks_of
from energyconv_smspp.writer.netcdf import save
from energyconv_smspp.writer.normalising import normalised

_REASONS_SHOWN = 4


def write(system: System, context: WriteContext) -> None:
    document: Document | None = system.document("smspp")
    if document is not None and context.form != "generic":
        root = _same_blocks(document, context)
    else:
        system.require_problem()
        for attachment in (each for each in system.attachments if each.format == "smspp"):
            message = f"the blocks are made anew, without the {attachment.kind} of the input"
            context.lose(attachment.kind, message=message)
        units = None if context.form == "generic" else _as_units(system, context)
        root = units or _as_matrix(system, context)
    save(root, context.output.file())


def _same_blocks(document: Document, context: WriteContext) -> Group:
    if document.inlined:
        message = f"the output holds the blocks of {listing(document.inlined)} itself"
        context.log.note(codes.INLINED, message)
    block = document.model
    if block is not None and block.text("type") == "AbstractBlock":
        context.report.form = "generic"
    return normalised(document)


def _as_matrix(system: System, context: WriteContext) -> Group:
    context.report.form = "generic"
    return block_file(abstract_block(system, context))


def _as_units(system: System, context: WriteContext) -> Group | None:
    """Return a file with a UCBlock, or say what stands in the way."""
    found = plant_of(system)
    obstacles = list(found.obstacles)
    if context.form == "auto":
        inexact = (each for each in found.left_out if each.changes_optimum)
        obstacles += [
            Obstacle(next(iter(each.nodes), system.name), f"is inexact: {each.message}")
            for each in inexact
        ]
    native = blocks_of(found.plant) if found.plant and not obstacles else None
    if found.plant is None or native is None or native.root is None:
        _explain(native.obstacles if native else obstacles, context)
        return None
    found.report_omissions(context)
    if found.plant.sign < 0:
        context.flip_sign()
    context.report.renamed |= native.renamed
    if costly := [each.text("name") for each in native.root.walk() if "Cost" in each.arrays]:
        message = (
            f"older SMS++ charges the Cost of {listing(costly)} on discharge, and newer pays it"
        )
        context.log.warn(PORTABILITY, message, hint="--form generic means the same to both")
    return native.root


def _explain(obstacles: Sequence[Obstacle], context: WriteContext) -> None:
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
    if len(reasons) > _REASONS_SHOWN:
        reasons[_REASONS_SHOWN:] = [f"and {len(reasons) - _REASONS_SHOWN} more reasons"]
    message = f"the model is written as an AbstractBlock, not as units: {'; '.join(reasons)}"
    context.log.note(codes.GENERIC_FORM, message, hint="--form native lists every reason")
