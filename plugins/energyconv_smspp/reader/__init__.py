"""Read an SMS++ file: open it, apply the overrides to its data, and state its equations."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import System
from energyconv.reading import ReadContext
from energyconv_smspp.document.block import Block
from energyconv_smspp.equations.system import system_of, top_block
from energyconv_smspp.reader import selection
from energyconv_smspp.reader.attachments import attachments_of
from energyconv_smspp.reader.container import open_document, top_groups
from energyconv_smspp.reader.overrides import apply_settings


def read(path: Path, context: ReadContext) -> System:
    document, log = open_document(path, context), context.log
    top = top_block(document, log)
    steps, scenarios = _edit(top, context) if top else (None, None)
    system = system_of(document, path.stem, log, context.checking)
    for other in top_groups(document.root)[1:] if context.checking else ():
        system_of(document._replace(top=other), path.stem, log, True)
    with collecting(log):
        system = replace(system, attachments=attachments_of(document, top and top.fresh(), log))
    InvalidInputError.check(log)
    if steps is not None:
        system = replace(system, horizon=replace(system.horizon, first=steps.start))
    if scenarios is not None and len(scenarios) == len(system.scenarios):
        system = replace(system, scenarios=replace(system.scenarios, ids=scenarios))
    return system.with_document("smspp", document)


def _edit(top: Block, context: ReadContext) -> tuple[range | None, tuple[int, ...] | None]:
    """Apply the transforms that the document can take, and return the steps and scenarios kept."""
    steps = context.take_steps() if context.steps and selection.has_steps(top) else None
    if steps is not None:
        selection.keep_steps(top, steps)
    chosen = (
        context.take_scenarios() if context.scenarios and selection.has_scenarios(top) else None
    )
    if chosen is not None:
        selection.keep_scenarios(top.fresh(), chosen)
    if context.settings:
        apply_settings(top.fresh(), context, steps)
    return steps, chosen
