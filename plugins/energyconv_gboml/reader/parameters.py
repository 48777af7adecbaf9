"""Evaluate parameter formulas in order of writing, with the user's overrides in their places."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from energyconv.codes import BAD_OPTION
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, UsageError
from energyconv.ir import Value
from energyconv.ir.flat import Floats
from energyconv.reading import ReadContext
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.layout import Written
from energyconv_gboml.document.source import Fault, Finding, Origin
from energyconv_gboml.document.tree import DataFile, Definition, Entries, Expr, Operation
from energyconv_gboml.reader.calculator import Unknown
from energyconv_gboml.reader.data import read_vector
from energyconv_gboml.reader.formula import Formula
from energyconv_gboml.reader.paths import locate
from energyconv_gboml.reader.scope import Scope

_COMMENT = re.compile(r"//.*")


class Parameters:
    """Fills scopes. A vector of `series_length` values or more loses its first `skipped`."""

    def __init__(self, context: ReadContext, log: Log, skipped: int, series_length: int) -> None:
        self._context, self._log = context, log
        self._skipped, self.series_length = skipped, series_length
        self._vectors: dict[tuple[Path, str], Floats] = {}
        self.uncut: list[str] = []
        self.taken: set[str] = set()

    def fill(
        self,
        scope: Scope,
        definitions: list[tuple[Origin, Definition]],
        redefined: frozenset[str] = frozenset(),
    ) -> None:
        scope.defined = frozenset(each.name for _, each in definitions)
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
            quiet = Parameters(self._context, Log(), self._skipped, self.series_length)
            old = quiet._evaluate(scope, definition, Formula(scope, origin)).value
            if isinstance(old, np.ndarray):
                value = np.full(max(len(old), scope.steps or 1), value)
            elif isinstance(definition.formula, DataFile):
                value = np.full(scope.steps or 1, value)
        return Written(value, definition.comment)

    def _evaluate(self, scope: Scope, definition: Definition, formula: Formula) -> Written:
        given, value = definition.formula, None
        roots = _expressions(given)
        try:
            value = self._value(definition, formula, f"{scope.path}.{definition.name}")
        except Fault as fault:
            formula.findings.append(fault.finding)
        except InvalidInputError as error:
            self._log.extend(error.diagnostics)
        except Unknown:
            for name in tree.names(*roots):
                (scope.named(name.owner) or scope).used.add(name.name)
        is_sound = formula.repeatable and definition.portable and not formula.findings
        if not is_sound or all(map(_is_literal, roots)):
            return Written(value, definition.comment)
        text = " ".join(_COMMENT.sub("", definition.text).split())
        return Written(value, definition.comment, text, tuple(formula.reads))

    def _value(self, definition: Definition, formula: Formula, key: str) -> Value:
        given = definition.formula
        if isinstance(given, DataFile):
            return self._cut(self._file(given, formula.origin), key)
        if isinstance(given, Entries):
            formula.repeatable &= not self._skipped
            return self._cut(formula.entries(given), key)
        return given.value if isinstance(given, tree.Number) else formula.result(given)

    def _file(self, file: DataFile, origin: Origin) -> Floats:
        key = (origin.source.path, file.name)
        if key not in self._vectors:
            files = self._context.files
            path = locate(file, origin, files, self._log)
            self._vectors[key] = read_vector(path, origin.place(file.at), files, self._log)
        return self._vectors[key]

    def _cut(self, vector: Floats, key: str) -> Floats:
        if not self._skipped:
            return vector
        if len(vector) >= self.series_length:
            return vector[self._skipped :]
        self.uncut.append(key)
        return vector


def _expressions(formula: Expr | Entries | DataFile) -> Sequence[Expr]:
    if isinstance(formula, DataFile):
        return ()
    return formula.entries if isinstance(formula, Entries) else (formula,)


def _is_literal(expr: Expr) -> bool:
    if isinstance(expr, Operation) and expr.operator == "-":
        expr = expr.operands[0]
    return isinstance(expr, tree.Number)
