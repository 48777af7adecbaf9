"""Turn the variables and equations of one block into a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from energyconv.diagnostics import Log
from energyconv.ir import Constraint, Cost, Domain, Model, Parameter, Range, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.model import Relation
from energyconv.ir.walk import add, negate
from energyconv.passes.names import Namer
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.layout import Style
from energyconv_gboml.document.source import Fault, Finding, Origin
from energyconv_gboml.document.tree import Block, Equation, Name, Section
from energyconv_gboml.reader.calculator import Unknown
from energyconv_gboml.reader.dropped_rows import Survey
from energyconv_gboml.reader.expressions import Context, Translator, step_span
from energyconv_gboml.reader.portability import Pitfalls
from energyconv_gboml.reader.ports import Roles, external_port
from energyconv_gboml.reader.symbols import Key, Symbol, Symbols, has_variables


class Declared(NamedTuple):
    """A variable of one node, with its length worked out."""

    shape: Shape
    length: int | None
    external: bool


@dataclass(eq=False)
class Translation:
    """`parameters` gives the written name behind each of the model's, and `ends` the (node,
    variable, role) of a hyperedge. `findings` has a list for the constraints and the objectives.
    """

    model: Model
    parameters: Mapping[str, Key]
    ends: list[tuple[str, str, str]]
    style: Style
    findings: tuple[list[Finding], list[Finding]]

    def report(self, block: Block, log: Log) -> None:
        sections = (block.constraints, block.objectives)
        for section, findings in zip(sections, self.findings, strict=True):
            if findings:
                section.origin.report(findings, log)


class BlockTranslator:
    def __init__(
        self, block: Block, variables: Mapping[str, Declared], symbols: Symbols, steps: int | None
    ) -> None:
        self._block, self._variables, self._symbols, self._steps = block, variables, symbols, steps
        self._names = Namer(str, variables)
        self._parameters: dict[tuple[str, str], Parameter] = {}
        self._keys: dict[str, Key] = {}
        for key, symbol in sorted(symbols.items(), key=lambda item: bool(item[1].owner)):
            if symbol.kind == "parameter" and (symbol.owner, symbol.name) not in self._parameters:
                self._declare(key, symbol)
        self._roles = Roles(self._names)
        self._comments: dict[tuple[str, str], str] = {}
        self._unnamed: set[str] = set()

    def translate(self) -> Translation:
        block = self._block
        findings: tuple[list[Finding], list[Finding]] = ([], [])
        variables = tuple(
            self._variable(each)
            for each in block.variables.statements
            if each.name in self._variables
        )
        constraints = [*self._statements(block.constraints, "constraint", findings[0])]
        costs = [*self._statements(block.objectives, "objective", findings[1])]
        offered = (name for name, declared in self._variables.items() if declared.external)
        model = Model(
            block.name,
            tuple(self._parameters.values()),
            variables,
            tuple(each for _, each in constraints if isinstance(each, Constraint)),
            tuple(each for _, each in costs if isinstance(each, Cost)),
            (*map(external_port, offered), *self._roles.ports),
            place=block.place,
        )
        maximised = frozenset(cost.name for equation, cost in costs if equation.kind == "max")
        style = Style(self._comments, frozenset(self._unnamed), maximised)
        return Translation(model, self._keys, self._roles.ends, style, findings)

    def _declare(self, key: Key, symbol: Symbol) -> None:
        """A global or an ancestor's parameter keeps its name, unless the block has that name."""
        own = (each.name for _, each in self._block.parameters)
        taken = symbol.name in self._keys or symbol.name in self._variables or symbol.name in own
        wanted = f"{symbol.owner}_{symbol.name}" if symbol.owner and taken else symbol.name
        name = self._names.claim(wanted)
        self._keys[name] = key
        self._parameters[symbol.owner, symbol.name] = Parameter(
            name, symbol.shape, description=symbol.comment
        )

    def _refer(self, symbol: Symbol) -> ex.Expr:
        if symbol.kind == "parameter":
            return ex.ParameterRef(self._parameters[symbol.owner, symbol.name].name)
        return self._roles.alone(symbol) if symbol.owner else ex.VariableRef(symbol.name)

    def _variable(self, written: tree.Variable) -> Variable:
        origin, declared = self._block.variables.origin, self._variables[written.name]
        length: ex.Expr | None = None
        if declared.shape is Shape.VECTOR and written.length:
            try:
                translator = Translator(origin, self._symbols, self._refer)
                length = translator.expression(written.length, Context(data_only="a length"))
            except Fault:
                # A length sees a parameter that a variable of the same name hides elsewhere.
                length = ex.Number(float(declared.length or 1))
        self._comments["variable", written.name] = written.comment
        return Variable(
            written.name,
            declared.shape,
            domain=Domain(written.domain),
            length=length,
            description=written.comment,
            place=origin.place(written.at),
        )

    def _statements(
        self, section: Section[Equation], kind: str, findings: list[Finding]
    ) -> Iterator[tuple[Equation, Constraint | Cost]]:
        given = [each.name for each in section.statements if each.name]
        namer, seen = Namer(str, given), set()
        for number, equation in enumerate(section.statements, 1):
            name = equation.name
            if name in ("t", "T") or (name in seen and self._block.is_node):
                fault = "is declared twice" if name in seen else "is reserved"
                findings.append(Finding(codes.BAD_NAME, f"the name '{name}' {fault}", equation.at))
            if not name or name in seen:
                name = namer.claim(name or f"{kind}_{number}")
                self._unnamed.update([] if equation.name else [name])
            seen.add(name)
            self._comments[kind, name] = equation.comment
            try:
                yield equation, self._checked(equation, name, section.origin, findings)
            except Fault as fault:
                findings.append(fault.finding)
                findings += self._other_faults(equation, fault.finding)

    def _other_faults(self, equation: Equation, first: Finding) -> Iterator[Finding]:
        """Name the unknown names after the one at which the translation stopped."""
        counters = {
            each.loop.name for each in tree.walk(*equation.sides) if isinstance(each, tree.Sum)
        }
        for name in tree.names(*equation.sides):
            symbol = self._symbols.get((name.owner, name.name))
            if symbol and symbol.fault and name.at > first.at and name.name not in counters:
                yield symbol.fault.finding._replace(at=name.at)

    def _checked(
        self, equation: Equation, name: str, origin: Origin, findings: list[Finding]
    ) -> Constraint | Cost:
        loop = equation.loop
        own = (*self._variables, *(each.name for _, each in self._block.parameters)) if loop else ()
        if loop and loop.name in own:
            message = f"the counter '{loop.name}' has the name of a parameter or a variable"
            raise Fault(codes.BAD_NAME, message, loop.at)
        statement = self._statement(equation, name, origin, set())
        if not equation.is_objective and not any(
            has_variables(side, self._symbols) for side in equation.sides
        ):
            raise Fault(codes.NOT_LINEAR, "the constraint has no variable", equation.at)
        findings += Pitfalls(equation, self._symbols, not self._block.is_node)
        if self._steps is None:
            return statement
        survey = Survey(origin, self._symbols, self._steps)
        try:
            survey.run(equation)
        except Unknown:
            return statement
        findings += survey.findings
        if survey.overruns:
            return self._statement(equation, name, origin, survey.overruns)
        return statement

    def _statement(
        self, equation: Equation, name: str, origin: Origin, overruns: set[Name]
    ) -> Constraint | Cost:
        translator = Translator(origin, self._symbols, self._refer, overruns)
        context, over, limits = _instances(equation, translator)
        conditions = (*limits, *filter(None, [translator.condition(equation.where, context)]))
        where = ex.Call("and", conditions) if len(conditions) > 1 else next(iter(conditions), None)
        place = origin.place(equation.at)
        if equation.is_objective:
            term = translator.expression(equation.sides[0], context._replace(rounds_up=False))
            term = negate(term) if equation.kind == "max" else term
            return Cost(name, term, over, where, description=equation.comment, place=place)
        left, right = (
            self._side(side, (name, label), translator, context)
            for side, label in zip(equation.sides, ("left", "right"), strict=True)
        )
        relation = cast(Relation, equation.kind)
        row = Constraint(name, left, relation, right, None, over, where)
        return replace(row, description=equation.comment, place=place)

    def _side(
        self, side: tree.Expr, which: tuple[str, str], translator: Translator, context: Context
    ) -> ex.Expr:
        """In a hyperedge, the plain `Node.x[t]` terms of one sign meet one role.

        So balances share a model however many nodes they join.
        """
        if self._block.is_node:
            return translator.expression(side, context)
        terms: dict[object, ex.Expr] = {}
        for sign, term in tree.signed_terms(side):
            symbol = self._flow(term, context)
            if symbol is None:
                value = translator.expression(term, context)
                terms[term] = value if sign > 0 else negate(value)
                continue
            role = which[1] if sign > 0 else f"{which[1]}_minus"
            total = self._roles.shared(symbol, term, (which[0], role), role)
            terms[role] = total if sign > 0 else negate(total)
        return add(terms.values())

    def _flow(self, term: tree.Expr, context: Context) -> Symbol | None:
        if isinstance(term, Name) and term.owner and tree.is_word(term.index, context.position):
            symbol = self._symbols[term.owner, term.name]
            if symbol.kind == "variable" and symbol.shape is Shape.STEP and self._steps:
                return symbol
        return None


def _instances(
    equation: Equation, translator: Translator
) -> tuple[Context, Range | None, list[ex.Expr]]:
    """A `for` over the horizon, less a few steps at its ends, is a condition on the step."""
    if equation.loop is None:
        return Context("t"), None, []
    over = translator.range(equation.loop, Context())
    span = step_span(over)
    if span is None or not tree.mentions(over.name, *equation.sides):
        return Context().counting(over.name), over, []
    limits: list[ex.Expr] = [ex.Compare(ex.Step(), ">=", over.first)] if span[0] else []
    limits += [ex.Compare(ex.Step(), "<=", over.last)] if span[1] else []
    return Context(over.name), None, limits
