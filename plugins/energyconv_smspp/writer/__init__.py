"""Write SMS++: the source's own blocks if they are intact, else units, else an AbstractBlock."""

from __future__ import annotations

from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.writing import WriteContext
from energyconv_smspp import codes
from energyconv_smspp.document.loading import as_warnings, check_loading
from energyconv_smspp.document.tree import Document, Group, block_file
from energyconv_smspp.writer.abstract import abstract_block
from energyconv_smspp.writer.native.choice import as_units
from energyconv_smspp.writer.netcdf import save
from energyconv_smspp.writer.normalising import normalised
from energyconv_smspp.writer.running import write_run_files


def write(system: System, context: WriteContext) -> None:
    document: Document | None = system.document("smspp")
    root = None
    if document is not None and context.form != "generic":
        root = _same_blocks(system, document, context)
    root = root or _new_blocks(system, context)
    context.log.extend(as_warnings(check_loading(root)))
    save(root, context.output.file())
    write_run_files(root, context)


def _same_blocks(system: System, document: Document, context: WriteContext) -> Group | None:
    """Return the source's blocks, unless SMS++ would refuse them and they can be made anew."""
    root = normalised(document)
    if not system.obstacles and (faults := check_loading(root).errors):
        message = f"the blocks are made anew, since SMS++ would not load them: {faults[0].message}"
        context.lose("layout of the blocks", message=message)
        return None
    if document.inlined:
        message = f"the output holds the blocks of {listing(document.inlined)} itself"
        context.log.note(codes.INLINED, message)
    block = document.model
    if block is not None and block.text("type") == "AbstractBlock":
        context.report.form = "generic"
    return root


def _new_blocks(system: System, context: WriteContext) -> Group:
    system.require_problem()
    for attachment in (each for each in system.attachments if each.format == "smspp"):
        message = f"the blocks are made anew, without the {attachment.kind} of the input"
        context.lose(attachment.kind, message=message)
    if context.form != "generic" and (root := as_units(system, context)):
        return root
    context.report.form = "generic"
    return block_file(abstract_block(system, context))
