"""Write models without data as blocks to import.

With no data to decide by, a statement is written only if one text serves for all data. A
parameter without a value reads a global of its name, so an import that forgets it is an error.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

from energyconv.diagnostics import listing
from energyconv.ir import Constraint, Cost, Model, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find, rewrite
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.bound_rows import bounds_to_rows, split_ranged_rows
from energyconv.passes.expectations import for_one_scenario
from energyconv.passes.names import Namer
from energyconv.passes.port_variables import define_fields
from energyconv.passes.positions import explicit_positions
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import GLOBAL, Layout, SourceParameter, layout_of
from energyconv_gboml.writer.assembly import port_variables
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import NamedCase, Reference, named_cases
from energyconv_gboml.writer.parameters import refer_outwards
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import identifier
from energyconv_gboml.writer.symbolic import NeedsDataError, functions_to_parameters, symbolic_cases
from energyconv_gboml.writer.values import ValueWriter


class Library:
    def __init__(self, system: System, context: WriteContext) -> None:
        self._context, self._values = context, ValueWriter(context.output)
        self._maximise = system.maximise
        self._members: dict[str | None, list[Model]] = {}
        names = {model.name for model in system.library}
        for model in system.library:
            parent = layout_of(model).ties.parent
            self._members.setdefault(parent if parent in names else None, []).append(model)
        self._lost_formulas: list[str] = []
        self.globals = BlockText(False, GLOBAL)
        self._restore(self.globals, GLOBAL, layout_of(system).parameters)
        self.blocks = self._level(None, ())
        if lost := self._lost_formulas:
            message = (
                f"the formulas of {listing(lost)} cannot be written again, so these parameters no "
                "longer follow the values that an importer gives"
            )
            context.lose("parameter formulas", lost, message)

    def _level(self, parent: str | None, enclosing: tuple[str, ...]) -> list[BlockText]:
        namer, blocks = Namer(identifier, enclosing), []
        for model in self._members.get(parent, ()):
            wanted = model.name.removeprefix(f"{parent}.") if parent else model.name
            name = namer.claim(wanted)
            self._note(model.name, wanted, name)
            is_node = layout_of(model).ties.ends is None
            block = BlockText(is_node, name, model.description, enclosing)
            block.children = self._level(model.name, (*enclosing, name))
            self._fill(block, model)
            blocks.append(block)
        return blocks

    def _fill(self, block: BlockText, source: Model) -> None:
        layout = layout_of(source)
        ends = layout.ties.ends or ()
        model = bounds_to_rows(split_ranged_rows(for_one_scenario(source)))
        model, inflows = _without_ports(model, {e.role for e in ends if e.shape is Shape.SCALAR})
        model = functions_to_parameters(model)
        for variable in model.variables:
            block.names[ex.VariableRef(variable.name)] = block.namer.claim(variable.name)
        for end in ends:
            qualified = f"{identifier(end.node)}.{identifier(end.variable)}"
            block.names[ex.VariableRef(inflows[end.role])] = qualified
        self._define(block, model, layout)
        if block.is_node:
            _declare(block, model, {*inflows.values(), *port_variables(model)}, layout)
        cases = [case for each in model.statements for case in self._cases(model, each)]
        renamed = block.add_statements(cases, layout.style, self._maximise, (block.name,))
        for old, new in renamed.items():
            self._note(f"{source.name}.{old}", old, new)
        for reference, new in block.names.items():
            old = reference.name
            if (old in source.parameter or old in source.variable) and "." not in new:
                self._note(f"{source.name}.{old}", old, new)

    def _note(self, key: str, old: str, new: str) -> None:
        if new != old:
            self._context.report.renamed[key] = new

    def _restore(
        self, block: BlockText, owner: str, parameters: Mapping[str, SourceParameter]
    ) -> dict[str, str]:
        """Define the parameters of a GBOML source, and return the names that they got."""
        names = {name: block.namer.claim(name) for name in parameters}
        keeps_names = all(old == new for old, new in names.items())
        for name, source in parameters.items():
            text = source.formula if keeps_names else None
            if text is None and (source.reads or source.value is None):
                self._lost_formulas.append(f"{owner}.{name}")
            if text is None and source.value is not None:
                text = self._values.text(source.value, f"{block.name}_{name}")
            block.define(names[name], text or f"{GLOBAL}.{names[name]}", source.comment)
        return names

    def _define(self, block: BlockText, model: Model, layout: Layout) -> None:
        restored = self._restore(block, model.name, layout.parameters)
        in_use = set(find(ex.ParameterRef, _written_expressions(model)))
        for parameter in model.parameters:
            owner, name = layout.sources.get(parameter.name, ("", parameter.name))
            reference = ex.ParameterRef(parameter.name)
            if owner == model.name:
                block.names[reference] = restored[name]
            elif owner:
                refer_outwards(block, owner, name, parameter.name)
            else:
                written = block.names[reference] = block.namer.claim(parameter.name)
                size = {Shape.STEP: "T values", Shape.VECTOR: "a vector"}.get(parameter.shape)
                text, note = f"{GLOBAL}.{written}", size
                if reference not in in_use:
                    text, note = "0", "no equation reads it"
                block.define(written, text, ": ".join(filter(None, (note, parameter.description))))

    def _cases(self, model: Model, statement: Constraint | Cost) -> list[NamedCase]:
        try:
            return named_cases(statement, list(symbolic_cases(model, statement)))
        except NeedsDataError:
            message = (
                f"'{statement.name}' of model '{model.name}' has no GBOML form that holds for all "
                "data; convert a system that uses the model to get it"
            )
            self._context.approximate("equations", [model.name], message)
            return []


def _declare(block: BlockText, model: Model, external: set[str], layout: Layout) -> None:
    def qualified(reference: Reference) -> str:
        """gboml 0.1.10 finds no bare parameter after `<-`."""
        name = block.names[reference]
        return name if "." in name else f"{block.name}.{name}"

    for variable in model.variables:
        text = block.names[ex.VariableRef(variable.name)]
        text += _brackets(variable, model, Printer(block.names.__getitem__))
        if alias := layout.ties.aliases.get(variable.name):
            target = ".".join(map(identifier, alias))
            text += f" <- {target}{_brackets(variable, model, Printer(qualified))}"
        block.declare(text, variable.name in external, variable.domain, variable.description)
    if not block.variables:
        block.dummy_variable()


def _brackets(variable: Variable, model: Model, printer: Printer) -> str:
    if variable.shape is Shape.SCALAR:
        return ""
    return f"[{printer.text(explicit_positions(variable.length or ex.StepCount(), model, ZERO))}]"


def _written_expressions(model: Model) -> Iterator[ex.Expr]:
    lengths = (each.length for each in model.variables if each.length)
    return chain(*map(expressions_of, model.statements), lengths)


def _without_ports(model: Model, scalar_ports: set[str]) -> tuple[Model, dict[str, str]]:
    """What a port hands over and takes in are external variables. Return the latter by port."""
    fields = [
        (port, field)
        for port in model.ports
        for field, definition in port.definitions
        if not isinstance(definition, ex.VariableRef) and not contains(definition, ex.Query)
    ]
    own, model = model.constraint, define_fields(model, fields)
    rows = tuple(row if row.name in own else replace(row, named=False) for row in model.constraints)
    namer = Namer(str, (*model.parameter, *model.variable))
    sums = dict.fromkeys(find(ex.PortSum, _written_expressions(model)))
    names = {each: namer.claim(f"{each.port}_{each.field}_in") for each in sums}
    variables = (
        Variable(
            name,
            Shape.SCALAR if each.port in scalar_ports else Shape.STEP,
            description=f"the sum of {each.field} over the partners of port {each.port}",
        )
        for each, name in names.items()
    )
    model = replace(model, variables=(*model.variables, *variables), constraints=rows, outputs=())
    model = model.map_expressions(
        lambda expr: rewrite(
            expr, lambda e: ex.VariableRef(names[e]) if isinstance(e, ex.PortSum) else e
        )
    )
    return model, {each.port: name for each, name in names.items()}
