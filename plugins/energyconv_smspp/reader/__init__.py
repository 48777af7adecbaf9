"""Read an SMS++ file: open it, apply the overrides to its data, and state its equations."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import System
from energyconv.ir.system import Excerpt
from energyconv.reading import ReadContext
from energyconv_smspp.document.block import Block, top_block
from energyconv_smspp.document.loading import as_warnings, check_loading
from energyconv_smspp.document.tree import Document
from energyconv_smspp.equations.system import system_of
from energyconv_smspp.reader.attachments import attachments_of, warn_of_unknown
from energyconv_smspp.reader.container import open_document, top_groups


def read(path: Path, context: ReadContext) -> System:
    return _system_of(open_document(path, context), context, path.stem)


def _system_of(document: Document, context: ReadContext, name: str) -> System:
    log = context.log
    top = top_block(document, log)
    steps, scenarios = _edit(top, context) if top else (None, None)
    system = system_of(document, name, log, context.checking)
    with collecting(log):
        system = replace(system, attachments=attachments_of(document, top and top.fresh(), log))
    for key in top_groups(document.root)[1:] if context.checking else ():
        other = document._replace(top=key)
        system_of(other, name, log, checking=True)
        with collecting(log):
            warn_of_unknown(top_block(other, log), log)
    InvalidInputError.check(log)
    log.extend(as_warnings(check_loading(document.root)))
    if steps is not None:
        horizon = replace(system.horizon, first=steps.positions[0], excerpt=steps)
        system = replace(system, horizon=horizon)
    if scenarios is not None and len(scenarios.positions) == len(system.scenarios):
        chosen = replace(system.scenarios, ids=tuple(scenarios.positions), excerpt=scenarios)
        system = replace(system, scenarios=chosen)
    return system.with_document("smspp", document).remade_by(partial(_system_of, name=name))


def _edit(top: Block, context: ReadContext) -> tuple[Excerpt | None, Excerpt | None]:
    """Apply the transforms that the document can take, and return the steps and scenarios kept."""
    if not (context.steps or context.scenarios or context.settings or context.patterns):
        return None, None
    from energyconv_smspp.reader.overrides import apply_settings
    from energyconv_smspp.reader.selection import select_scenarios, select_steps

    steps = select_steps(top, context)
    scenarios = select_scenarios(top.fresh(), context)
    if context.settings or context.patterns:
        apply_settings(top.fresh(), context, steps)
    return steps, scenarios
