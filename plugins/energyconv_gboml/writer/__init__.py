"""Write any system as GBOML that the reference compiler, 0.1.10, reads correctly."""

from __future__ import annotations

from collections.abc import Iterable

from energyconv.compile.evaluator import Evaluator
from energyconv.compile.structure import check_structure
from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.writing import WriteContext
from energyconv_gboml.document.marks import FROZEN_HORIZON
from energyconv_gboml.writer.assembly import Assembly
from energyconv_gboml.writer.blocks import section
from energyconv_gboml.writer.imports import share_blocks
from energyconv_gboml.writer.library import Library
from energyconv_gboml.writer.spelling import comment_lines, statement
from energyconv_gboml.writer.values import ValueWriter

__all__ = ["write"]


def write(system: System, context: WriteContext) -> None:
    values = ValueWriter(context.output, system)
    horizon = []
    if system.elements:
        written: Assembly | Library = _assemble(system, context, values)
        mark = FROZEN_HORIZON if "horizon" in context.report.frozen else ""
        horizon = ["#TIMEHORIZON", *statement(f"T = {system.horizon.steps}", mark)]
    else:
        written = Library(system, context, values)
    opening = comment_lines(system.description) + written.globals.comment()
    paragraphs = [opening, horizon, section("#GLOBAL", written.globals.parameter_lines())]
    context.output.file().write_bytes(_text([*paragraphs, *(b.lines() for b in written.blocks)]))


def _assemble(system: System, context: WriteContext, values: ValueWriter) -> Assembly:
    check_structure(system)
    for group in Evaluator(system).groups.values():
        for name in group.model.parameter:
            group.data(name)  # Raises if a value is missing, or has the wrong shape.
    if unused := [model.name for model in system.library if model not in system.instances]:
        message = f"the models that no component uses are left out: {listing(unused)}"
        context.lose("unused models", unused, message)
    if system.maximise:
        context.flip_sign()
    assembly = Assembly(system, context, values)
    if shared := share_blocks(assembly.nodes(), values.blocks_file):
        context.output.beside(values.blocks_file).write_bytes(_text(b.lines() for b in shared))
    return assembly


def _text(paragraphs: Iterable[list[str]]) -> bytes:
    return ("\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n").encode()
