"""Write SMS++: the source's own blocks if they are intact, else units, else an AbstractBlock."""

from __future__ import annotations

from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.pipeline.fidelity import require_problem
from energyconv.writing import WriteContext
from energyconv_smspp import codes
from energyconv_smspp.netcdf import save
from energyconv_smspp.tree import Document, Group, block_file
from energyconv_smspp.writer.abstract import abstract_block
from energyconv_smspp.writer.document import normalised


def write(system: System, context: WriteContext) -> None:
    document: Document | None = system.document("smspp")
    if document is not None and context.form != "generic":
        root = _same_blocks(document, context)
    else:
        require_problem(system)
        for attachment in system.attachments:
            if attachment.format == "smspp":
                message = f"the blocks are made anew, without the {attachment.kind} of the input"
                context.lose(attachment.kind, message=message)
        context.report.form = "generic"
        root = block_file(abstract_block(system, context))
    save(root, context.output.file())


def _same_blocks(document: Document, context: WriteContext) -> Group:
    if document.inlined:
        message = f"the output holds the blocks of {listing(document.inlined)} itself"
        context.log.note(codes.INLINED, message)
    return normalised(document)
