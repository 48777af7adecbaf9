"""Fill the blocks of a system with their parameters, variables and statements."""

from __future__ import annotations

from functools import partial

from energyconv.ir import Model, Node, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import walk
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import layout_of
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import ANCHOR
from energyconv_gboml.writer.elements import Content, Elements
from energyconv_gboml.writer.parameters import ParameterWriter
from energyconv_gboml.writer.placement import Part, Parts
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import claim_all, identifier, statement


class Assembly:
    def __init__(self, system: System, context: WriteContext) -> None:
        self._maximise, self._renamed = system.maximise, context.report.renamed
        elements = Elements(system)
        self._parts = Parts(system, elements, self._renamed)
        self._parameters = ParameterWriter(system, context, elements.derived)
        self._offered = {model: port_variables(model) for model in system.instances}
        self._coupled: set[tuple[str, str]] = set()
        self.blocks, self.globals = self._parts.top, self._parameters.globals
        blocks = (block for part in self._parts.values() for block in (part.node, part.edge))
        self._block_names = {block.name for block in blocks if block}
        for part in self._parts.values():
            self._survey(part)
        for part in self._parts.values():
            self._fill(part)
        if not elements.has_objective:
            self._add_objective()

    def _survey(self, part: Part) -> None:
        """Name the variables, and find which of them, and which parameters, other blocks use."""
        content, element = part.content, part.content.element
        if part.node:
            wanted = list(element.model.variable)
            for old, name in zip(wanted, claim_all(part.node.namer, wanted), strict=True):
                part.node.names[ex.VariableRef(old)] = name
                self._note(element, old, name)
        for block, _, references in part.blocks():
            for reference in references:
                if isinstance(reference, ex.ParameterRef):
                    self._parameters.note_use(content.origin(reference.name), block)
                elif not block.is_node:
                    self._coupled.add(content.origin(reference.name))

    def _fill(self, part: Part) -> None:
        content, element = part.content, part.content.element
        style, note = layout_of(element).style, partial(self._note, element)
        for block, items, references in part.blocks():
            if block is (part.node or part.edge):
                self._parameters.write_own(block, content, part.keeps_name)
            for reference in references:
                if isinstance(reference, ex.ParameterRef):
                    self._parameters.require(block, reference, content)
                elif not block.is_node:
                    block.names[reference] = self._qualified(*content.origin(reference.name))
            if block.is_node:
                for variable in element.model.variables:
                    comment = style.comments.get(("variable", variable.name), variable.description)
                    self._declare(block, content, variable, comment)
                if not block.variables or ex.VariableRef(ANCHOR) in references:
                    block.anchor()
            block.state(items, style, self._maximise, self._block_names, note)

    def _declare(
        self, block: BlockText, content: Content, variable: Variable, comment: str
    ) -> None:
        element, name = content.element, variable.name
        size = stated = "" if variable.shape is Shape.SCALAR else "[T]"
        if variable.shape is Shape.VECTOR:
            count, length = content.lengths[name]
            if not count:
                return
            size = stated = f"[{count}]"
            if not any(self._parameters.is_computed(block, part) for part in walk(length)):
                size = f"[{Printer(block.names.__getitem__).text(length)}]"
        text = block.names[ex.VariableRef(name)] + size
        if name in element.aliases and (child := self._parts.hierarchy.child_alias(element, name)):
            text += f" <- {self._qualified(*child)}{stated}"
        external = name in self._offered[element.model] or (element.name, name) in self._coupled
        block.declare(text, external, variable.domain, comment)

    def _qualified(self, element: str, variable: str) -> str:
        node = self._parts[element].node
        assert node is not None
        return f"{node.name}.{node.names[ex.VariableRef(variable)]}"

    def _note(self, element: Node, old: str, new: str) -> None:
        if old != new:
            self._renamed[f"{element.name}.{old}"] = new

    def _add_objective(self) -> None:
        if not self.blocks[0].is_node:
            namer = Namer(identifier, self._block_names)
            self.blocks.insert(0, BlockText(True, namer.claim("objective")))
        node = self.blocks[0]
        node.objectives += statement(f"min: {node.anchor()}", "GBOML needs a variable with a cost")


def port_variables(model: Model) -> set[str]:
    parts = (part for port in model.ports for _, expr in port.definitions for part in walk(expr))
    return {part.name for part in parts if isinstance(part, ex.VariableRef)}
