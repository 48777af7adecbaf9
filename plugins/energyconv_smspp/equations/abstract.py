"""Read the LP or MPS text of an AbstractBlock, with the reader that the registry has for it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Diagnostic, Log
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import System
from energyconv.plugin import load
from energyconv.reading import ReadContext
from energyconv.registry import find_format
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.equations.assembly import Assembly, Element


def add_text(block: Block, assembly: Assembly, checking: bool) -> None:
    system = _parsed(block, checking)
    assembly.obstacles.extend(_relocated(system.obstacles, block))
    assembly.maximise = system.maximise
    for node in system.nodes:
        model = replace(node.model, name=block.label, place=block.place)
        assembly.add(block.label, Element(model, {}, block.place, "matrix"))


def _parsed(block: Block, checking: bool) -> System:
    name = _dialect(block)
    reader = find_format(name).reader
    assert reader is not None
    context = ReadContext(Log(), options={"narrow": True}, checking=checking)
    with tempfile.TemporaryDirectory() as folder, collecting(context.log):
        path = Path(folder, f"Model.{name}")
        path.write_bytes(block.texts("Model")[0].encode())
        system: System = load(reader)(path, context)
    findings = _relocated(context.log, block)
    if context.log.errors:
        raise InvalidInputError(findings)
    block.log.extend(findings)
    return system


def _dialect(block: Block) -> str:
    text = block.group.arrays["Model"]
    if text.values.dtype.kind not in "OS":
        raise block.fault("Model must hold text, not numbers", codes.BAD_VALUE)
    if text.values.dtype != object or "ModelType" not in text.attributes:
        message = "SMS++ needs Model as one string, with the attribute ModelType"
        block.log.warn(PORTABILITY, message, block.place)
    return "lp" if str(text.attributes.get("ModelType", "L")).startswith("L") else "mps"


def _relocated(findings: Iterable[Diagnostic], block: Block) -> list[Diagnostic]:
    """Point at the group, and say in the message where in the text the finding is."""
    moved = []
    for each in findings:
        line = each.place and each.place.line
        where = f"Model, line {line}" if line else "Model"
        moved.append(replace(each, message=f"{where}: {each.message}", place=block.place))
    return moved
