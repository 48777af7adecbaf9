"""Give the top block of a file the equations of its class."""

from __future__ import annotations

import numpy as np

from energyconv.codes import NO_PROBLEM
from energyconv.diagnostics import Diagnostic, Log
from energyconv.ir import System
from energyconv.plugin import load
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, top_block
from energyconv_smspp.document.configs import sub_config
from energyconv_smspp.document.tree import CONFIG_FILE, FILE_TYPE, SOLUTION_FILE, Document
from energyconv_smspp.equations.assembly import Assembly, Setup, obstacle
from energyconv_smspp.equations.inner import add_inner

_WRAPPERS = {
    "TwoStageStochasticBlock": "stochastic:add_two_stage",
    "SDDPBlock": "sddp:add_sddp",
    "InvestmentBlock": "investment:add_investment",
    "BendersBlock": "benders:add_benders",
}
"""The function of each class that wraps others, imported only for a file that has one."""
_CONTENTS = {CONFIG_FILE: "configurations", SOLUTION_FILE: "solutions"}


@np.errstate(all="ignore")
def system_of(document: Document, name: str, log: Log, checking: bool) -> System:
    block = top_block(document, log)
    if block is None or document.top is None:
        held = _CONTENTS.get(int(document.root.attributes[FILE_TYPE]))
        message = f"the file holds {held}, and no model" if held else "the file holds no block"
        return System(name, obstacles=(Diagnostic.error(NO_PROBLEM, message, document.root.place),))
    beside = document.root.groups[document.top].groups if document.is_problem else {}
    assembly = Assembly()
    with assembly.guarded(block):
        _add(block, assembly, Setup(beside.get("BlockConfig")), checking)
    assembly.relax_if_told(block, beside.get("BlockSolver"))
    return assembly.system(block.group.text("name") or name)


def _add(block: Block, assembly: Assembly, setup: Setup, checking: bool) -> None:
    if block.kind == "AbstractBlock":
        _add_abstract(block, assembly, setup, checking)
    elif block.kind == "StochasticBlock":
        inner = block.child("Block")
        _add(inner, assembly, Setup(sub_config(setup.config, 0, inner)), checking)
    elif block.kind in _WRAPPERS:
        if setup.config and any(key.startswith("sub-Block") for key in setup.config.groups):
            message = f"the BlockConfigs of the blocks inside a {block.kind} are not applied"
            block.log.warn(codes.IGNORED, message, setup.config.place)
        load(f"{__package__}.{_WRAPPERS[block.kind]}")(block, assembly, Setup())
    else:
        add_inner(block, assembly, setup)


def _add_abstract(block: Block, assembly: Assembly, setup: Setup, checking: bool) -> None:
    """Its inner blocks are independent of its text, and their costs add to its own."""
    if "Model" in block:
        from energyconv_smspp.equations.abstract import add_text

        add_text(block, assembly, checking)
    for k in range(block.size("NumberInnerBlock")):
        inner, own = block.child(f"Block_{k}"), Assembly()
        with assembly.guarded(inner):
            _add(inner, own, setup._replace(config=sub_config(setup.config, k, inner)), checking)
            if own.steps is not None:
                assembly.set_steps(own.steps, inner)
            if len(own.scenarios) > 1:
                raise obstacle(inner, "an AbstractBlock's inner blocks cannot have scenarios here")
            if not assembly.elements:
                assembly.maximise = own.maximise
            elif own.elements and own.maximise != assembly.maximise:
                raise obstacle(inner, "one block maximises and another minimises", codes.NOT_LINEAR)
            assembly.include(own, f"{inner.label}_")
