"""Work out the variables of a node: their lengths, their visibility, and what `<-` joins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from energyconv import limits
from energyconv.diagnostics import Log, suggest
from energyconv.ir import InputRef, Shape
from energyconv.ir.expressions import ParameterRef, StepCount
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.layout import Qualified
from energyconv_gboml.document.source import Finding, Origin, StatementError, unportable
from energyconv_gboml.document.tree import Block, Expr, Name
from energyconv_gboml.reader.calculator import UnknownValueError
from energyconv_gboml.reader.definitions import FormulaTranslator
from energyconv_gboml.reader.formula import Formula
from energyconv_gboml.reader.scope import Scope, bad_name


class Size(NamedTuple):
    """`length` is `None` for a scalar, and where a library leaves it open."""

    shape: Shape
    length: int | None = None

    @property
    def is_open(self) -> bool:
        return self.shape is not Shape.SCALAR and self.length is None


class Declared(NamedTuple):
    size: Size
    external: bool


class Variables(NamedTuple):
    """The variables of one node. An alias leads to the (node, variable) with the columns."""

    scope: Scope
    declared: dict[str, Declared]
    aliases: dict[str, Qualified]


def declare(block: Block, scope: Scope, children: Mapping[str, Variables], log: Log) -> Variables:
    declarer = _Declarer(scope, block.variables.origin, children)
    visibility = dict(block.visibility)
    for each in block.variables.statements:
        declarer.add(each, visibility.get(each.name, each.external))
    if declarer.findings:
        block.variables.origin.report(declarer.findings, log)
    return declarer.variables


class _Declarer:
    def __init__(self, scope: Scope, origin: Origin, children: Mapping[str, Variables]) -> None:
        self._scope, self._origin, self._children = scope, origin, children
        self.variables = Variables(scope, {}, {})
        self.findings: list[Finding] = []

    def add(self, variable: tree.Variable, external: bool) -> None:
        name, declared = variable.name, self.variables.declared
        if name in declared or name in tree.RESERVED_NAMES:
            self.findings.append(bad_name(variable))
            return
        declared[name] = Declared(self._size(variable.length, name), external)
        if variable.alias:
            try:
                self.variables.aliases[name] = self._target(variable.alias, name)
            except StatementError as error:
                self.findings.append(error.finding)

    def _size(self, length: Expr | None, name: str) -> Size:
        if length is None:
            return Size(Shape.SCALAR)
        if tree.is_word(length, "T"):
            return Size(Shape.STEP, self._scope.steps)
        try:
            value = Formula(self._scope, self._origin).scalar(length)
        except StatementError as error:
            self.findings.append(error.finding)
            return Size(Shape.VECTOR)
        except UnknownValueError:
            return Size(Shape.VECTOR)
        place = self._origin.place(length.at)
        limits.enforce("array-values", value, f"the length of '{name}'", place)
        if value < 1 or not value.is_integer():
            message = f"the length of '{name}' is {value:g}, not a positive whole number"
            self.findings.append(Finding(codes.BAD_VALUE, message, length.at))
            return Size(Shape.VECTOR)
        if any(tree.is_operation(part, "/") for part in tree.walk(length)):
            fault = "refuses a length that is computed with '/'"
            self.findings.append(unportable(fault, length.at))
        return Size(Shape.STEP if self._is_horizon(length) else Shape.VECTOR, int(value))

    def _is_horizon(self, length: Expr) -> bool:
        """A length that only happens to equal T does not follow it."""
        scope: Scope | None = self._scope
        formula = FormulaTranslator(self._scope).formula(length)
        while scope and isinstance(formula, ParameterRef | InputRef):
            owner = formula.owner if isinstance(formula, InputRef) else scope.owner
            scope = next((each for each in scope.outwards() if each.owner == owner), None)
            definition = scope and scope.parameters[formula.name].definition
            formula = definition.formula if definition else None
        return formula == StepCount()

    def _target(self, alias: Name, name: str) -> Qualified:
        owner = alias.owner or ""
        child = self._children.get(owner)
        if child is None:
            message = f"'{owner}' is not a direct child of '{self._scope.name}'"
            raise StatementError(codes.BAD_ALIAS, message, alias.at, suggest(owner, self._children))
        if alias.name not in child.declared:
            message = f"'{owner}' has no variable '{alias.name}'"
            hint = suggest(alias.name, child.declared)
            raise StatementError(codes.BAD_ALIAS, message, alias.at, hint)
        own, size = self.variables.declared[name], child.declared[alias.name].size
        self._compare_sizes(alias, name, size)
        if not own.size.is_open and not size.is_open:
            self.variables.declared[name] = own._replace(size=size)
        for part in tree.names(alias.index):
            if not part.owner and part.name != "T":
                fault = f"does not find '{part}' after '<-'"
                self.findings.append(unportable(fault, part.at, f"write {self._scope.name}.{part}"))
        return child.aliases.get(alias.name, (child.scope.path, alias.name))

    def _compare_sizes(self, alias: Name, name: str, in_child: Size) -> None:
        """If a length is open, all that can be asked is three vectors."""
        sizes = (self.variables.declared[name].size, self._size(alias.index, str(alias)), in_child)
        if any(size.is_open for size in sizes):
            agree = all(size.shape is not Shape.SCALAR for size in sizes)
        else:
            agree = len({size.length for size in sizes}) == 1
        if not agree:
            own, stated, other = (size.length or size.shape for size in sizes)
            message = f"lengths differ: '{name}' is {own}, '{alias}' is {other}, written {stated}"
            raise StatementError(codes.BAD_ALIAS, message, alias.at)
