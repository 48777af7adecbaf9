"""Evaluate parameter formulas in order of writing, with the user's overrides in their places."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from energyconv.codes import BAD_OPTION
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, UsageError
from energyconv.ir import Value
from energyconv.ir.flat import Floats
from energyconv.reading import ReadContext
from energyconv_gboml import codes
from energyconv_gboml.layout import Written
from energyconv_gboml.reader.calculator import ONCE, Calculator, Frame, Unknown, index_fault
from energyconv_gboml.reader.data import read_vector
from energyconv_gboml.reader.scope import Scope
from energyconv_gboml.syntax import tree
from energyconv_gboml.syntax.source import Fault, Finding, Origin, unportable
from energyconv_gboml.syntax.tree import DataFile, Definition, Entries, Expr, Name, Operation

_COMMENT = re.compile(r"//.*")


class Formula(Calculator):
    """One formula. Outside sums, an array is a whole vector."""

    def __init__(self, scope: Scope, origin: Origin, *, imported_text: bool = True) -> None:
        super().__init__(origin)
        self._scope, self._imported_text = scope, imported_text
        self.reads: dict[tuple[str, str], None] = {}
        self.repeatable = True

    def result(self, expr: Expr) -> Value:
        value = self.value(expr, ONCE)
        if np.isnan(value).any():
            raise Fault(codes.BAD_VALUE, "the result is not a number", expr.at)
        return value if isinstance(value, np.ndarray) else float(value)

    def scalar(self, expr: Expr) -> float:
        value = expr.value if isinstance(expr, tree.Number) else self.result(expr)
        if isinstance(value, np.ndarray):
            raise Fault(codes.BAD_VALUE, "a vector stands where one number is needed", expr.at)
        return value

    def read(self, name: Name, frame: Frame) -> Value:
        value = self._whole_value(name)
        is_vector = isinstance(value, np.ndarray)
        if name.index is None and not (is_vector and frame.counters):
            return value
        if name.index is None or not isinstance(value, np.ndarray):
            raise index_fault(name, is_vector)
        index = np.asarray(
            self.value(name.index, frame) if frame.counters else self.scalar(name.index)
        )
        wrong = ~((index >= 0) & (index < len(value)) & (index == np.floor(index)))
        if wrong.any():
            message = f"'{name}' has no entry {index[wrong].flat[0]:g}: it has {len(value)} values"
            raise Fault(codes.BAD_INDEX, message, name.at, "entries are counted from 0")
        return value[index.astype(np.intp)]

    def apply(self, expr: Operation, operands: list[Value], frame: Frame) -> Value:
        vectors = [isinstance(each, np.ndarray) and not frame.counters for each in operands]
        if any(vectors):
            self._check_vectors(expr, operands, vectors)
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise", under="ignore"):
                return super().apply(expr, operands, frame)
        except FloatingPointError as error:
            cause = "is too large" if "overflow" in str(error) else "is not defined"
            hint = None if "overflow" in str(error) else "look for a division by zero"
            message = f"the result of '{expr.operator}' {cause}"
            raise Fault(codes.BAD_VALUE, message, expr.at, hint) from None

    def _check_vectors(self, expr: Operation, operands: list[Value], vectors: list[bool]) -> None:
        sizes = {each.size for each in operands if isinstance(each, np.ndarray)}
        if len(sizes) > 1:
            message = f"vectors of {min(sizes)} and {max(sizes)} values cannot be combined"
            raise Fault(codes.BAD_VALUE, message, expr.at)
        later = [
            part for part, vector in zip(expr.operands[1:], vectors[1:], strict=True) if vector
        ]
        if expr.operator == "+" and any(tree.is_operation(part, "-") for part in later):
            hint = "write a + (-1)*v"
            self.findings.append(
                unportable("miscomputes the subtraction of a vector", expr.at, hint)
            )
        elif later and expr.operator != "+" and (vectors[0] or expr.operator != "*"):
            self.findings.append(unportable(f"refuses a vector after '{expr.operator}'", expr.at))

    def _whole_value(self, name: Name) -> Value:
        value: Value | None
        if name.name == "T" and not name.owner:
            self.reads["", "T"] = None
            value = self._scope.steps and float(self._scope.steps)
        else:
            holder = self._scope.holder(name, imported_text=self._imported_text)
            self.reads[holder.path, name.name] = None
            self.repeatable &= name.owner in (None, holder.name)
            value = holder.parameters[name.name].value
        if value is None:
            raise Unknown
        return value


class Parameters:
    """Fills scopes. `skipped` leading entries are cut from each vector of `series` or more."""

    def __init__(self, context: ReadContext, log: Log, skipped: int = 0, series: int = 0) -> None:
        self._context, self._log = context, log
        self._skipped, self._series = skipped, series
        self._vectors: dict[tuple[Path, str], Floats] = {}
        self.uncut: list[str] = []
        self.taken: set[str] = set()

    def fill(
        self,
        scope: Scope,
        definitions: list[tuple[Origin, Definition]],
        redefined: frozenset[str] = frozenset(),
    ) -> None:
        scope.later = frozenset(each.name for _, each in definitions)
        for origin, each in definitions:
            formula = Formula(scope, origin, imported_text=each.name not in redefined)
            if each.name in scope.parameters or each.name in ("t", "T"):
                fault = "is reserved" if each.name in ("t", "T") else "is defined twice"
                message = f"the name '{each.name}' {fault}"
                formula.findings.append(Finding(codes.BAD_NAME, message, each.at))
            elif f"{scope.path}.{each.name}" in self._context.settings:
                scope.parameters[each.name] = self._override(scope, each, origin)
            else:
                scope.parameters[each.name] = self._evaluate(scope, each, formula)
            if formula.findings:
                origin.report(formula.findings, self._log)

    def setting(self, key: str) -> Value:
        self.taken.add(key)
        value = self._context.settings[key]
        if not isinstance(value, np.ndarray):
            return value
        if value.ndim > 1:
            raise UsageError.of(BAD_OPTION, f"GBOML has no scenarios, so '{key}' takes one column")
        return self._cut(value, key)

    def _override(self, scope: Scope, definition: Definition, origin: Origin) -> Written:
        """A number given for a vector fills it."""
        value = self.setting(f"{scope.path}.{definition.name}")
        if not isinstance(value, np.ndarray):
            quiet = Parameters(self._context, Log(), self._skipped, self._series)
            old = quiet._evaluate(scope, definition, Formula(scope, origin)).value
            if isinstance(old, np.ndarray):
                value = np.full(max(len(old), scope.steps or 1), value)
            elif isinstance(definition.formula, DataFile):
                value = np.full(scope.steps or 1, value)
        return Written(value, definition.comment)

    def _evaluate(self, scope: Scope, definition: Definition, formula: Formula) -> Written:
        given, key = definition.formula, f"{scope.path}.{definition.name}"
        value: Value | None = None
        try:
            if isinstance(given, tree.Number):
                return Written(given.value, definition.comment)
            if isinstance(given, DataFile):
                return Written(
                    self._cut(self._file(given, formula.origin), key), definition.comment
                )
            if isinstance(given, Entries):
                entries = _entries(given, formula)
                value = self._cut(entries, key)
                formula.repeatable &= value is entries
            else:
                value = formula.result(given)
        except Fault as fault:
            formula.findings.append(fault.finding)
        except InvalidInputError as error:
            self._log.extend(error.diagnostics)
        except Unknown:
            roots = given.entries if isinstance(given, Entries) else (given,)
            for name in tree.names(*(each for each in roots if not isinstance(each, DataFile))):
                (scope.named(name.owner) or scope).used.add(name.name)
        sound = formula.repeatable and definition.portable and not formula.findings
        if (
            not sound
            or isinstance(given, DataFile)
            or (value is not None and not formula.reads and _is_literal(given))
        ):
            return Written(value, definition.comment)
        text = " ".join(_COMMENT.sub("", definition.text).split())
        return Written(value, definition.comment, text, tuple(formula.reads))

    def _file(self, file: DataFile, origin: Origin) -> Floats:
        key = (origin.source.path, file.name)
        if key not in self._vectors:
            place, files = origin.place(file.at), self._context.files
            path = files.refer(origin.source.path.parent, file.name, place)
            self._vectors[key] = read_vector(path, place, files, self._log)
        return self._vectors[key]

    def _cut(self, vector: Floats, key: str) -> Floats:
        if not self._skipped:
            return vector
        if len(vector) >= self._series:
            return vector[self._skipped :]
        self.uncut.append(key)
        return vector


def _entries(given: Entries, formula: Formula) -> Floats:
    if bare := next((each for each in given.entries if isinstance(each, Name)), None):
        fault = "crashes on a bare name as an entry of a vector"
        formula.findings.append(unportable(fault, bare.at, f"write 1*{bare}"))
    return np.array([formula.scalar(each) for each in given.entries])


def _is_literal(given: Expr | Entries) -> bool:
    roots = given.entries if isinstance(given, Entries) else (given,)
    return all(
        isinstance(each, tree.Number) or tree.is_operation(each, "-") for each in tree.walk(*roots)
    )
