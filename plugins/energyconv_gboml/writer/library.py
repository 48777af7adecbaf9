"""Write models without data as blocks to import.

With no data to decide by, a statement is written only if one text serves for all data. A
parameter without a value reads a global of its name, so an import that forgets it is an error.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

from energyconv.ir import Constraint, Cost, Model, Shape, System, Variable, attached
from energyconv.ir import expressions as ex
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, rewrite, walk
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.bound_rows import bounds_to_rows, split_ranged_rows
from energyconv.passes.expectations import for_one_scenario
from energyconv.passes.names import Namer
from energyconv.passes.port_variables import define_fields
from energyconv.passes.positions import explicit_positions
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import ENDS, FORMAT, GLOBAL, Written, layout_of
from energyconv_gboml.writer.assembly import port_variables
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import Item
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import identifier
from energyconv_gboml.writer.symbolic import NeedsData, functions_to_parameters, symbolic_cases
from energyconv_gboml.writer.values import Values


class Library:
    def __init__(self, system: System, context: WriteContext) -> None:
        self._context, self._values = context, Values(context.output)
        self._maximise = system.maximise
        self.globals = BlockText(False, GLOBAL)
        self._restore(self.globals, layout_of(system).parameters)
        namer = Namer(identifier)
        self.blocks = [self._block(model, namer.claim(model.name)) for model in system.library]

    def _block(self, source: Model, name: str) -> BlockText:
        self._note(source.name, name)
        ends, layout = attached(source, FORMAT, ENDS), layout_of(source)
        block = BlockText(ends is None, name, source.description)
        halved = split_ranged_rows(for_one_scenario(source))
        model, inflows = _without_ports(bounds_to_rows(halved))
        model = functions_to_parameters(model)
        for variable in model.variables:
            block.names[ex.VariableRef(variable.name)] = block.namer.claim(variable.name)
        for node, variable, role in ends or ():
            block.names[ex.VariableRef(inflows[role])] = (
                f"{identifier(node)}.{identifier(variable)}"
            )
        self._define(block, model, source)
        if block.is_node:
            self._declare(block, model, {*inflows.values(), *port_variables(model)})
        named = {each.name for each in halved.statements}
        items = [
            item
            for each in model.statements
            for item in self._items(model, each, each.name in named)
        ]
        block.state(
            items,
            layout.style,
            self._maximise,
            (name,),
            lambda old, new: self._note(f"{source.name}.{old}", new),
        )
        for reference, written in block.names.items():
            if reference.name in source.parameter or reference.name in source.variable:
                self._note(f"{source.name}.{reference.name}", written, reference.name)
        return block

    def _note(self, key: str, new: str, old: str | None = None) -> None:
        if new != (old or key) and "." not in new:
            self._context.report.renamed[key] = new

    def _restore(self, block: BlockText, parameters: Mapping[str, Written]) -> dict[str, str]:
        names = {name: block.namer.claim(name) for name in parameters}
        keeps_names = all(old == new for old, new in names.items())
        for name, source in parameters.items():
            text = source.formula if keeps_names else None
            if text is None and source.value is not None:
                text = self._values.text(source.value, f"{block.name}_{name}")
            block.define(names[name], text or f"{GLOBAL}.{names[name]}", source.comment)
        return names

    def _define(self, block: BlockText, model: Model, source: Model) -> None:
        layout = layout_of(source)
        restored = self._restore(block, layout.parameters)
        in_use = {part for part in _parts(model) if isinstance(part, ex.ParameterRef)}
        for parameter in model.parameters:
            owner, name = layout.sources.get(parameter.name, ("", parameter.name))
            reference = ex.ParameterRef(parameter.name)
            if owner == source.name:
                block.names[reference] = restored[name]
            elif owner == GLOBAL:
                block.names[reference] = f"{GLOBAL}.{identifier(name)}"
            else:
                written = block.names[reference] = block.namer.claim(parameter.name)
                size = {Shape.STEP: "T values", Shape.VECTOR: "a vector"}.get(parameter.shape)
                text, note = f"{GLOBAL}.{written}", size
                if reference not in in_use:
                    text, note = "0", "no equation reads it"
                block.define(written, text, ": ".join(filter(None, (note, parameter.description))))

    def _declare(self, block: BlockText, model: Model, external: set[str]) -> None:
        for variable in model.variables:
            text = block.names[ex.VariableRef(variable.name)]
            if variable.shape is not Shape.SCALAR:
                length = explicit_positions(variable.length or ex.StepCount(), model, ZERO)
                text += f"[{Printer(block.names.__getitem__).text(length)}]"
            block.declare(text, variable.name in external, variable.domain, variable.description)
        if not block.variables:
            block.anchor()

    def _items(self, model: Model, statement: Constraint | Cost, named: bool) -> list[Item]:
        try:
            cases = list(symbolic_cases(model, statement))
        except NeedsData:
            message = (
                f"'{statement.name}' of model '{model.name}' has no GBOML form that holds for all "
                "data; convert a system that uses the model to get it"
            )
            self._context.approximate("equations", [model.name], message)
            return []
        name = statement.name if named else ""
        return [
            Item(name, statement.name, statement.description, not k, case)
            for k, case in enumerate(cases)
        ]


def _parts(model: Model) -> Iterator[ex.Expr]:
    """Yield every part of the model's equations and of its variables' lengths."""
    lengths = (each.length for each in model.variables if each.length)
    for expr in chain(*map(expressions_of, model.statements), lengths):
        yield from walk(expr)


def _without_ports(model: Model) -> tuple[Model, dict[str, str]]:
    """What a port hands over and takes in are external variables. Return the latter by port."""
    fields = [
        (port, field)
        for port in model.ports
        for field, definition in port.definitions
        if not isinstance(definition, ex.VariableRef) and not contains(definition, ex.Query)
    ]
    model = define_fields(model, fields)
    namer = Namer(str, (*model.parameter, *model.variable))
    sums = dict.fromkeys(part for part in _parts(model) if isinstance(part, ex.PortSum))
    names = {each: namer.claim(f"{each.port}_{each.field}_in") for each in sums}
    comment = "the sum of {0.field} over the partners of port {0.port}"
    variables = (Variable(name, description=comment.format(each)) for each, name in names.items())
    model = replace(model, variables=(*model.variables, *variables), outputs=())
    model = model.map_expressions(
        lambda expr: rewrite(
            expr, lambda e: ex.VariableRef(names[e]) if isinstance(e, ex.PortSum) else e
        )
    )
    return model, {each.port: name for each, name in names.items()}
