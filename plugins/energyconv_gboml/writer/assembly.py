"""Fill the blocks of a system with their parameters, variables and statements."""

from __future__ import annotations

from energyconv.ir import Model, Node, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find, walk
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import Qualified, layout_of
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import DUMMY, Reference
from energyconv_gboml.writer.elements import CaseBuilder, ElementCases
from energyconv_gboml.writer.parameters import ParameterWriter
from energyconv_gboml.writer.placement import Placement, Placements
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import claim_all, identifier, statement


class Assembly:
    def __init__(self, system: System, context: WriteContext) -> None:
        self._maximise, self._renamed = system.maximise, context.report.renamed
        builder = CaseBuilder(system)
        self._placements = Placements(system, builder, self._renamed)
        self._parameters = ParameterWriter(system, context, builder.derived)
        self._offered = {model: port_variables(model) for model in system.instances}
        self._coupled: set[Qualified] = set()
        self.blocks, self.globals = self._placements.top, self._parameters.globals
        placements = self._placements.values()
        blocks = (block for each in placements for block in (each.node, each.edge))
        self._block_names = {block.name for block in blocks if block}
        for each in placements:
            self._name_variables(each)
            self._note_uses(each)
        for each in placements:
            self._fill(each)
        if not builder.has_objective:
            self._add_objective()

    def _name_variables(self, placement: Placement) -> None:
        element, node = placement.cases.element, placement.node
        if node:
            wanted = list(element.model.variable)
            for old, name in zip(wanted, claim_all(node.namer, wanted), strict=True):
                node.names[ex.VariableRef(old)] = name
                self._note(element, old, name)

    def _note_uses(self, placement: Placement) -> None:
        """Find which blocks use each parameter, and which variables hyperedges use."""
        for block, _, references in placement.blocks():
            for reference in references:
                origin = placement.cases.origin(reference.name)
                if isinstance(reference, ex.ParameterRef):
                    self._parameters.note_use(origin, block)
                elif not block.is_node:
                    self._coupled.add(origin)

    def _fill(self, placement: Placement) -> None:
        cases, element = placement.cases, placement.cases.element
        style = layout_of(element).style
        for block, statements, references in placement.blocks():
            if block is (placement.node or placement.edge):
                self._parameters.write_own(block, cases, placement.keeps_name)
            self._name_references(block, references, cases)
            if block.is_node:
                for variable in element.model.variables:
                    comment = style.comments.get(("variable", variable.name), variable.description)
                    self._declare(block, cases, variable, comment)
                if not block.variables or ex.VariableRef(DUMMY) in references:
                    block.dummy_variable()
            renamed = block.add_statements(statements, style, self._maximise, self._block_names)
            for old, new in renamed.items():
                self._note(element, old, new)

    def _name_references(
        self, block: BlockText, references: list[Reference], cases: ElementCases
    ) -> None:
        for reference in references:
            if isinstance(reference, ex.ParameterRef):
                self._parameters.require(block, reference, cases)
            elif not block.is_node:
                block.names[reference] = self._qualified(*cases.origin(reference.name))

    def _declare(
        self, block: BlockText, cases: ElementCases, variable: Variable, comment: str
    ) -> None:
        element, name = cases.element, variable.name
        size = stated = "" if variable.shape is Shape.SCALAR else "[T]"
        if variable.shape is Shape.VECTOR:
            count, length = cases.lengths[name]
            if not count:
                return
            size = stated = f"[{count}]"
            if not any(self._parameters.is_computed(block, part) for part in walk(length)):
                size = f"[{Printer(block.names.__getitem__).text(length)}]"
        text = block.names[ex.VariableRef(name)] + size
        hierarchy = self._placements.hierarchy
        if name in element.aliases and (child := hierarchy.child_alias(element, name)):
            text += f" <- {self._qualified(*child)}{stated}"
        external = name in self._offered[element.model] or (element.name, name) in self._coupled
        block.declare(text, external, variable.domain, comment)

    def _qualified(self, element: str, variable: str) -> str:
        node = self._placements[element].node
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
        node.objectives += statement(
            f"min: {node.dummy_variable()}", "GBOML needs a variable with a cost"
        )


def port_variables(model: Model) -> set[str]:
    """Return the variables that the model's ports hand over."""
    definitions = (expr for port in model.ports for _, expr in port.definitions)
    return {each.name for each in find(ex.VariableRef, definitions)}
