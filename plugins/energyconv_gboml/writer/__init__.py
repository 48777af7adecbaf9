"""Write any system as GBOML that the reference compiler, 0.1.10, reads correctly."""

from __future__ import annotations

from energyconv.compile.evaluator import Evaluator
from energyconv.compile.structure import check_structure
from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.passes.flat import flat_to_equations
from energyconv.passes.port_variables import data_ports_to_variables
from energyconv.passes.scenarios import scenarios_to_copies
from energyconv.writing import WriteContext
from energyconv_gboml.writer.assembly import Assembly
from energyconv_gboml.writer.blocks import section
from energyconv_gboml.writer.library import Library
from energyconv_gboml.writer.spelling import comment_lines

__all__ = ["write"]


def write(system: System, context: WriteContext) -> None:
    paragraphs = [comment_lines(system.description)]
    if system.elements:
        assembly = _assemble(system, context)
        paragraphs.append(["#TIMEHORIZON", f"T = {system.horizon.steps};"])
        shared, blocks = assembly.globals, assembly.blocks
    else:
        library = Library(system, context)
        shared, blocks = library.globals, library.blocks
    paragraphs += [section("#GLOBAL", shared.parameters), *(block.lines() for block in blocks)]
    text = "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"
    context.output.file().write_bytes(text.encode())


def _assemble(system: System, context: WriteContext) -> Assembly:
    check_structure(system)
    for group in Evaluator(system).groups.values():
        for name in group.model.parameter:
            group.data(name)  # Raises if a value is missing, or has the wrong shape.
    if unused := [model.name for model in system.library if model not in system.instances]:
        message = f"the models that no component uses are left out: {listing(unused)}"
        context.lose("unused models", unused, message)
    if system.maximise:
        context.flip_sign()
    system = data_ports_to_variables(flat_to_equations(scenarios_to_copies(system)))
    return Assembly(system, context)
