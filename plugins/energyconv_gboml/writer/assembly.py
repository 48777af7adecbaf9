"""Fill the blocks of a system with their parameters, variables and statements."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from energyconv.ir import Model, Node, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import Input, label
from energyconv.ir.walk import find
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.flat import flat_to_equations
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import GLOBAL, Qualified, layout_of
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import Reference
from energyconv_gboml.writer.elements import CaseBuilder, ElementCases
from energyconv_gboml.writer.frozen import freeze_inputs, report_frozen
from energyconv_gboml.writer.inputs import Inputs
from energyconv_gboml.writer.parameters import ParameterWriter
from energyconv_gboml.writer.placement import Placement, Placements
from energyconv_gboml.writer.ports import ports_to_variables
from energyconv_gboml.writer.scenarios import ScenarioCopies
from energyconv_gboml.writer.spelling import claim_all, identifier, statement
from energyconv_gboml.writer.values import ValueWriter


class Assembly:
    def __init__(self, source: System, context: WriteContext, values: ValueWriter) -> None:
        self._maximise, self._renamed = source.maximise, context.report.renamed
        copies = ScenarioCopies(source)
        system = ports_to_variables(flat_to_equations(copies.system))
        self._builder = builder = CaseBuilder(system)
        self._placements = placements = Placements(system, builder, self._renamed)
        self._offered = {model: port_variables(model) for model in system.instances}
        self._coupled: set[Qualified] = set()
        self.blocks, self.globals = placements.top, BlockText(False, GLOBAL)
        blocks = (block for each in placements.values() for block in (each.node, each.edge))
        self._block_names = {block.name for block in blocks if block}
        homes = {None: self.globals} | {name: each.home for name, each in placements.items()}
        inputs = Inputs(system)
        freeze_inputs(system, inputs, builder.baked)
        inputs.move(
            [key for p in placements.values() for key in self._uses(p)], placements.hierarchy.parent
        )
        report_frozen(inputs, homes, copies.origin, context)
        self._parameters = ParameterWriter(system, inputs, values, builder.derived, homes)
        self._fill_all(system)
        self._note_parameters(copies, inputs)
        if not builder.has_objective:
            self._add_objective(context)

    def nodes(self) -> Iterator[tuple[Node, BlockText]]:
        return ((p.cases.element, p.node) for p in self._placements.values() if p.node)

    def _fill_all(self, system: System) -> None:
        self._parameters.write_own(None, list(system.globals))
        for each in self._placements.values():
            self._name_variables(each)
            element = each.cases.element
            declared = () if layout_of(element).borrowed is not None else element.model.parameter
            self._parameters.write_own(
                element.name, list(dict.fromkeys((*declared, *element.data)))
            )
        for each in self._placements.values():
            self._fill(each)

    def _note_parameters(self, copies: ScenarioCopies, inputs: Inputs) -> None:
        renamed = self._parameters.renamed
        self._renamed |= {
            label(key): new for key, new in renamed.items() if key not in copies.origins
        }
        for key, origin in copies.origins.items():
            if origin[0] is not None and key not in inputs.frozen:
                self._renamed[label(origin)] = f"{GLOBAL}.{renamed.get(key, key[1])}"

    def _name_variables(self, placement: Placement) -> None:
        element, node = placement.cases.element, placement.node
        if node:
            wanted = list(element.model.variable)
            for old, name in zip(wanted, claim_all(node.namer, wanted), strict=True):
                node.names[ex.VariableRef(old)] = name
                self._note(element, old, name)

    def _uses(self, placement: Placement) -> Iterator[Input]:
        """Note which variables hyperedges use. Yield the parameters read outside their homes."""
        cases = placement.cases
        for block, _, references in placement.blocks():
            for reference in references:
                if isinstance(reference, ex.ParameterRef):
                    keys = (cases.origin(e.name) for e in self._builder.derived.behind(reference))
                    yield from (key for key in keys if self._placements[key[0]].home is not block)
                elif not block.is_node:
                    self._coupled.add(cases.origin(reference.name))

    def _fill(self, placement: Placement) -> None:
        cases, element = placement.cases, placement.cases.element
        style = layout_of(element).style
        for block, statements, references in placement.blocks():
            self._name_references(block, references, cases)
            for variable in element.model.variables if block.is_node else ():
                comment = style.comments.get(("variable", variable.name), variable.description)
                same = comment == variable.description
                self._declare(
                    block, cases, variable if same else replace(variable, description=comment)
                )
            renamed = block.add_statements(statements, style, self._maximise, self._block_names)
            for old, new in renamed.items():
                self._note(element, old, new)

    def _name_references(
        self, block: BlockText, references: list[Reference], cases: ElementCases
    ) -> None:
        for reference in references:
            if isinstance(reference, ex.ParameterRef):
                self._parameters.require(block, reference, cases.origin)
            elif not block.is_node:
                block.names[reference] = self._qualified(*cases.origin(reference.name))

    def _declare(self, block: BlockText, cases: ElementCases, variable: Variable) -> None:
        element, name = cases.element, variable.name
        if cases.lengths.get(name) == ZERO:
            return
        child = name in element.aliases and self._placements.hierarchy.child_alias(element, name)
        external = name in self._offered[element.model] or (element.name, name) in self._coupled
        alias = self._qualified(*child) if child else None
        block.declare(variable, external, cases.lengths.get(name), alias)

    def _qualified(self, element: str, variable: str) -> str:
        node = self._placements[element].node
        assert node is not None
        return f"{node.name}.{node.names[ex.VariableRef(variable)]}"

    def _note(self, element: Node, old: str, new: str) -> None:
        if old != new:
            self._renamed[f"{element.name}.{old}"] = new

    def _add_objective(self, context: WriteContext) -> None:
        if not self.blocks[0].is_node:
            namer = Namer(identifier, self._block_names)
            self.blocks.insert(0, BlockText(True, namer.claim("objective")))
            context.auxiliary(
                self.blocks[0].name, "holds the variable with a cost that GBOML needs"
            )
        node = self.blocks[0]
        node.objectives += statement(
            f"min: {node.dummy_variable()}", "GBOML needs a variable with a cost"
        )


def port_variables(model: Model) -> set[str]:
    """Return the variables that the model's ports hand over."""
    definitions = (expr for port in model.ports for _, expr in port.definitions)
    return {each.name for each in find(ex.VariableRef, definitions)}
