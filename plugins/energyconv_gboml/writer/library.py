"""Write models without data as blocks to import.

With no data to decide by, a statement is written only if one text serves for all data. A
parameter without a value reads a global of its name, so an import that forgets it is an error.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from energyconv.diagnostics import listing
from energyconv.ir import Constraint, Cost, Model, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.definitions import label
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.bound_rows import bounds_to_rows, split_ranged_rows
from energyconv.passes.expectations import for_one_scenario
from energyconv.passes.names import Namer
from energyconv.passes.positions import explicit_positions
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import GLOBAL, layout_of
from energyconv_gboml.writer.assembly import port_variables
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import NamedCase, NeedsDataError, named_cases, sides_of
from energyconv_gboml.writer.inputs import Inputs
from energyconv_gboml.writer.open_nodes import open_nodes
from energyconv_gboml.writer.parameters import ParameterWriter
from energyconv_gboml.writer.ports import handing_over, with_inflows
from energyconv_gboml.writer.probe import DerivedParameters, ElementProbe
from energyconv_gboml.writer.spelling import identifier
from energyconv_gboml.writer.statements import StatementWriter
from energyconv_gboml.writer.values import ValueWriter

_SOME_STEPS = 2


class Library:
    def __init__(self, source: System, context: WriteContext, values: ValueWriter) -> None:
        self._context, self._maximise, self._derived = context, source.maximise, DerivedParameters()
        nodes = open_nodes(source)
        system = replace(source, nodes=tuple(each.node for each in nodes))
        self._members: dict[str | None, list[Node]] = {}
        for node in system.nodes:
            self._members.setdefault(node.parent, []).append(node)
        self.globals = BlockText(False, GLOBAL)
        self._homes: dict[str | None, BlockText] = {None: self.globals}
        self.blocks = self._level(None, ())
        inputs, self._block_names = Inputs(system), {each.name for each in self._homes.values()}
        self._parameters = ParameterWriter(system, inputs, values, self._derived, self._homes)
        self._parameters.write_own(None, list({**system.globals, **system.definitions}))
        for node, numbers in nodes:
            self._fill(self._homes[node.name], node, numbers)
        context.report.renamed |= {label(k): new for k, new in self._parameters.renamed.items()}
        if lost := list(map(label, inputs.lost)):
            message = (
                f"the formulas of {listing(lost)} cannot be written again, so these parameters no "
                "longer follow the values that an importer gives"
            )
            context.lose("parameter formulas", lost, message)

    def _level(self, parent: str | None, enclosing: tuple[str, ...]) -> list[BlockText]:
        namer, blocks = Namer(identifier, enclosing), []
        for node in self._members.get(parent, ()):
            wanted = node.name.removeprefix(f"{parent}.") if parent else node.name
            name = namer.claim(wanted)
            self._note(node.name, wanted, name)
            is_node = layout_of(node).ties.ends is None
            block = self._homes[node.name] = BlockText(is_node, name, node.description, enclosing)
            block.children = self._level(node.name, (*enclosing, name))
            blocks.append(block)
        return blocks

    def _fill(self, block: BlockText, node: Node, numbers: frozenset[str]) -> None:
        layout = layout_of(node)
        ends = layout.ties.ends or ()
        model = bounds_to_rows(split_ranged_rows(for_one_scenario(node.model)))
        model, inflows = _without_ports(model, {e.role for e in ends if e.shape is Shape.SCALAR})
        roles = {each.port: name for each, name in inflows.items()}
        for name in model.variable:
            new = block.names[ex.VariableRef(name)] = block.namer.claim(name)
            self._note(f"{node.name}.{name}", name, new if block.is_node else name)
        for end in ends:
            qualified = f"{identifier(end.node)}.{identifier(end.variable)}"
            block.names[ex.VariableRef(roles[end.role])] = qualified
        self._parameters.write_own(node.name, list(node.definitions))
        probe = ElementProbe(
            _placeholder(model, numbers), _SOME_STEPS, self._derived, has_data=False
        )
        cases = [case for each in model.statements for case in self._cases(probe, node, each)]
        lengths = {
            v.name: explicit_positions(v.length, model, ZERO) for v in model.variables if v.length
        }
        used = chain(find(ex.ParameterRef, lengths.values()), *(e.case.references for e in cases))
        for each in used:
            if isinstance(each, ex.ParameterRef):
                self._parameters.require(block, each, lambda name: (node.name, name))
        external = {*inflows.values(), *port_variables(model)}
        for variable in model.variables if block.is_node else ():
            alias = layout.ties.aliases.get(variable.name)
            target = alias and ".".join(map(identifier, alias))
            block.declare(variable, variable.name in external, lengths.get(variable.name), target)
        renamed = block.add_statements(cases, layout.style, self._maximise, self._block_names)
        for old, new in renamed.items():
            self._note(f"{node.name}.{old}", old, new)

    def _note(self, key: str, old: str, new: str) -> None:
        if new != old:
            self._context.report.renamed[key] = new

    def _cases(
        self, probe: ElementProbe, node: Node, statement: Constraint | Cost
    ) -> list[NamedCase]:
        with suppress(NeedsDataError), np.errstate(all="ignore"):
            if max(map(degree, sides_of(statement))) <= 1:
                return named_cases(statement, StatementWriter(probe, statement, False).cases())
        message = (
            f"'{statement.name}' of model '{node.name}' has no GBOML form that holds for all "
            "data; convert a system that uses the model to get it"
        )
        self._context.approximate("equations", [node.name], message)
        return []


def _placeholder(model: Model, numbers: frozenset[str]) -> Node:
    """Return a node whose values have the declared shapes."""
    series = np.ones(_SOME_STEPS)
    data = {each.name: 1.0 if each.shape is Shape.SCALAR else series for each in model.parameters}
    return Node(model.name, model, data | dict.fromkeys(numbers, 1.0))


def _without_ports(model: Model, scalar_ports: set[str]) -> tuple[Model, dict[ex.PortSum, str]]:
    """What a port hands over and takes in are external variables. Return the latter's names."""
    fields = [
        (port, field)
        for port in model.ports
        for field, definition in port.definitions
        if not isinstance(definition, ex.VariableRef) and not contains(definition, ex.Query)
    ]
    sums = find(ex.PortSum, chain(*map(expressions_of, model.statements)))
    shapes = {each: Shape.SCALAR if each.port in scalar_ports else Shape.STEP for each in sums}
    return with_inflows(replace(handing_over(model, fields), outputs=()), shapes)
