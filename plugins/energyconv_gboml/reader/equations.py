"""Turn the variables and equations of one block into a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

from energyconv.diagnostics import Log
from energyconv.ir import Constraint, Cost, Domain, Model, Parameter, Range, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.model import Relation
from energyconv.ir.walk import add, negate
from energyconv.passes.names import Namer
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.layout import NodeVariable, Style
from energyconv_gboml.document.source import Finding, Origin, StatementError
from energyconv_gboml.document.tree import Block, Equation, Name, Section
from energyconv_gboml.reader.calculator import UnknownValueError
from energyconv_gboml.reader.dropped_rows import DroppedRowCheck
from energyconv_gboml.reader.expressions import Context, Translator, step_span
from energyconv_gboml.reader.portability import PortabilityCheck
from energyconv_gboml.reader.ports import Roles, external_port
from energyconv_gboml.reader.scope import bad_name
from energyconv_gboml.reader.symbols import Key, Symbol, Symbols, has_variables
from energyconv_gboml.reader.variables import Declared


@dataclass(eq=False)
class Translation:
    """What blocks with the same text and equal symbols share.

    `parameters` gives the written name behind each of the model's. A hyperedge has `ends`, and
    `sides` among its roles. `findings` goes by kind of statement: "constraint" or "objective".
    """

    model: Model
    parameters: Mapping[str, Key]
    ends: tuple[NodeVariable, ...]
    sides: list[str]
    style: Style
    findings: Mapping[str, list[Finding]]

    def report(self, block: Block, log: Log) -> None:
        for kind, findings in self.findings.items():
            if findings:
                _section(block, kind).origin.report(findings, log)


class BlockTranslator:
    def __init__(
        self, block: Block, variables: Mapping[str, Declared], symbols: Symbols, steps: int | None
    ) -> None:
        self._block, self._variables, self._symbols, self._steps = block, variables, symbols, steps
        self._own_names = {*variables, *(each.name for _, each in block.parameters)}
        self._names = Namer(str, variables)
        self._parameters: dict[tuple[str, str], Parameter] = {}
        self._keys: dict[str, Key] = {}
        for key, symbol in sorted(symbols.items(), key=lambda item: bool(item[1].owner)):
            if symbol.kind == "parameter" and (symbol.owner, symbol.name) not in self._parameters:
                self._declare(key, symbol)
        self._roles = Roles(self._names)
        self._comments: dict[tuple[str, str], str] = {}
        self._findings: dict[str, list[Finding]] = {"constraint": [], "objective": []}

    def translate(self) -> Translation:
        block = self._block
        variables = tuple(
            self._variable(each)
            for each in block.variables.statements
            if each.name in self._variables
        )
        constraints = [*self._statements("constraint")]
        costs = [*self._statements("objective")]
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
        style = Style(self._comments, maximised)
        roles = self._roles
        return Translation(model, self._keys, roles.ends, roles.sides, style, self._findings)

    def _declare(self, key: Key, symbol: Symbol) -> None:
        """A global or an ancestor's parameter keeps its name, unless the block has that name."""
        taken = symbol.name in self._keys or symbol.name in self._own_names
        wanted = f"{symbol.owner}_{symbol.name}" if symbol.owner and taken else symbol.name
        while wanted != symbol.name and wanted in self._own_names:
            wanted += "_"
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
        origin, size = self._block.variables.origin, self._variables[written.name].size
        length: ex.Expr | None = None
        if size.shape is Shape.VECTOR and written.length:
            try:
                translator = Translator(origin, self._symbols, self._refer)
                length = translator.expression(written.length, Context(data_only="a length"))
            except StatementError:
                # A length sees a parameter that a variable of the same name hides elsewhere.
                length = ex.Number(float(size.length or 1))
        self._comments["variable", written.name] = written.comment
        return Variable(
            written.name,
            size.shape,
            by_scenario=size.shape is not Shape.SCALAR,
            domain=Domain(written.domain),
            length=length,
            description=written.comment,
            place=origin.place(written.at),
        )

    def _statements(self, kind: str) -> Iterator[tuple[Equation, Constraint | Cost]]:
        section, findings = _section(self._block, kind), self._findings[kind]
        given = [each.name for each in section.statements if each.name]
        namer, seen = Namer(str, given), set()
        for number, equation in enumerate(section.statements, 1):
            name = equation.name
            if name in tree.RESERVED_NAMES or (name in seen and self._block.is_node):
                findings.append(bad_name(equation))
            if not name or name in seen:
                name = namer.claim(name or f"{kind}_{number}")
            seen.add(name)
            self._comments[kind, name] = equation.comment
            try:
                yield equation, self._checked(equation, name, section.origin, findings)
            except StatementError as error:
                findings.append(error.finding)
                findings += self._later_errors(equation, error.finding)

    def _later_errors(self, equation: Equation, first: Finding) -> Iterator[Finding]:
        """Name the unknown names after the one at which the translation stopped."""
        counters = {each.loop.name for each in tree.sums(*equation.sides)}
        for name in tree.names(*equation.sides):
            symbol = self._symbols.get((name.owner, name.name))
            if symbol and symbol.error and name.at > first.at and name.name not in counters:
                yield symbol.error._replace(at=name.at)

    def _checked(
        self, equation: Equation, name: str, origin: Origin, findings: list[Finding]
    ) -> Constraint | Cost:
        loop = equation.loop
        if loop and loop.name in self._own_names:
            message = f"the counter '{loop.name}' has the name of a parameter or a variable"
            raise StatementError(codes.BAD_NAME, message, loop.at)
        statement = self._statement(equation, name, origin, set())
        has_terms = any(has_variables(side, self._symbols) for side in equation.sides)
        if not has_terms and not equation.is_objective:
            raise StatementError(codes.NOT_LINEAR, "the constraint has no variable", equation.at)
        findings += PortabilityCheck(equation, self._symbols, not self._block.is_node)
        if self._steps is None:
            return statement
        check = DroppedRowCheck(origin, self._symbols, self._steps)
        try:
            check.run(equation)
        except UnknownValueError:
            return statement
        findings += check.findings
        if check.overruns:
            return self._statement(equation, name, origin, check.overruns)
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
            cost = Cost(name, term, over, where, named=bool(equation.name))
            return replace(cost, description=equation.comment, place=place)
        left, right = (
            self._side(side, name, label, translator, context)
            for side, label in zip(equation.sides, ("left", "right"), strict=True)
        )
        relation = cast(Relation, equation.kind)
        row = Constraint(name, left, relation, right, None, over, where, named=bool(equation.name))
        return replace(row, description=equation.comment, place=place)

    def _side(
        self, side: tree.Expr, constraint: str, label: str, translator: Translator, context: Context
    ) -> ex.Expr:
        """In a hyperedge, the plain `Node.x[t]` terms of one sign meet one role.

        So balances share a model however many nodes they join.
        """
        if self._block.is_node:
            return translator.expression(side, context)
        terms: dict[tree.Expr | str, ex.Expr] = {}
        for sign, term in tree.signed_terms(side):
            symbol = self._plain_series(term, context)
            if symbol is None:
                value = translator.expression(term, context)
                terms[term] = value if sign > 0 else negate(value)
                continue
            role = label if sign > 0 else f"{label}_minus"
            total = self._roles.on_side(symbol, term, constraint, role)
            terms[role] = total if sign > 0 else negate(total)
        return add(terms.values())

    def _plain_series(self, term: tree.Expr, context: Context) -> Symbol | None:
        """Return the variable if the term is just `Node.x[t]`, and this is no library."""
        if isinstance(term, Name) and term.owner and tree.is_word(term.index, context.position):
            symbol = self._symbols[term.owner, term.name]
            if symbol.kind == "variable" and symbol.shape is Shape.STEP and self._steps:
                return symbol
        return None


def _section(block: Block, kind: str) -> Section[Equation]:
    return block.objectives if kind == "objective" else block.constraints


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
