"""Evaluate parameter formulas in order of writing, with the user's overrides in their places."""

from __future__ import annotations

from collections.abc import Sequence, Set
from pathlib import Path

import numpy as np

from energyconv import ir
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.ir import Value
from energyconv.ir.flat import Floats
from energyconv.reading import ReadContext
from energyconv.transforms.codes import BAD_SETTING
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Origin, StatementError, unportable
from energyconv_gboml.document.tree import DataFile, Definition, Entries, Expr
from energyconv_gboml.reader.calculator import UnknownValueError
from energyconv_gboml.reader.data import read_vector
from energyconv_gboml.reader.formula import Formula
from energyconv_gboml.reader.paths import locate
from energyconv_gboml.reader.scope import Scope, SourceParameter, bad_name


class Parameters:
    """Fills scopes, for the `steps` that are wanted of the `stated_steps` in the file, if any.

    A vector of `series_length` values or more loses the values before the first wanted step,
    unless it is one of the lookup `tables`. `uncut` names those that stay whole,
    and `taken` the settings that have been applied.
    """

    def __init__(
        self,
        context: ReadContext,
        log: Log,
        steps: range,
        stated_steps: int,
        tables: Set[str] = frozenset(),
    ) -> None:
        self._context, self._log, self._tables = context, log, tables
        self._steps, self._stated_steps = steps, stated_steps
        self.series_length = max(stated_steps, steps.stop)
        self._vectors: dict[tuple[Path, str], Floats] = {}
        self._paths: dict[tuple[Path, str], Path] = {}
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
            if each.name in scope.parameters or each.name in tree.RESERVED_NAMES:
                origin.report([bad_name(each, "defined twice")], self._log)
            elif overridden := self._override(scope, each, origin):
                scope.parameters[each.name] = overridden
            elif isinstance(each.formula, tree.Number):
                scope.parameters[each.name] = _given(each.formula.value, each)
            else:
                formula = Formula(scope, origin, imported_text=each.name not in redefined)
                scope.parameters[each.name] = self._evaluate(scope, each, formula)
                origin.report(formula.findings, self._log)

    def setting(self, key: str) -> Value:
        self.taken.add(key)
        value = self._context.settings[key]
        if not isinstance(value, np.ndarray):
            return value
        if value.ndim > 1:
            message = f"GBOML has no scenarios, so '{key}' takes one column"
            raise InvalidInputError.of(BAD_SETTING, message)
        return self._cut(value, key)

    def _override(
        self, scope: Scope, definition: Definition, origin: Origin
    ) -> SourceParameter | None:
        """Apply a setting now, since it may decide lengths and indices or replace a missing file.

        One that GBOML could not hold, with scenarios or a series for a scalar, is left to the core.
        A number fills a vector. One that covers the stated horizon covers a longer one too.
        """
        key = f"{scope.path}.{definition.name}"
        given = self._context.settings.get(key)
        if given is None or np.ndim(given) > 1:
            return None
        quiet = Parameters(self._context, Log(), self._steps, self._stated_steps, self._tables)
        old = quiet._evaluate(scope, definition, Formula(scope, origin)).value
        if np.ndim(given) and isinstance(old, float):
            return None
        value = self.setting(key)
        if isinstance(value, float) and isinstance(old, np.ndarray):
            is_series = len(old) >= self._stated_steps
            value = np.full(max(len(old), len(self._steps)) if is_series else len(old), value)
        elif isinstance(value, float) and isinstance(definition.formula, DataFile):
            value = np.full(scope.steps or 1, value)
        return _given(value, definition)

    def _evaluate(self, scope: Scope, definition: Definition, formula: Formula) -> SourceParameter:
        given, value = definition.formula, None
        try:
            value = self._value(definition, formula, f"{scope.path}.{definition.name}")
        except StatementError as error:
            formula.findings.append(error.finding)
        except InvalidInputError as error:
            self._log.extend(error.diagnostics)
        except UnknownValueError:
            formula.note_names(*_expressions(given))
        return SourceParameter(value, self._behind(definition, formula, value))

    def _behind(
        self, definition: Definition, formula: Formula, value: Value | None
    ) -> ir.Definition:
        given, comment = definition.formula, definition.comment
        if isinstance(given, DataFile):
            path = self._paths.get((formula.origin.source.path, given.name))
            return ir.Definition(None, str(path) if path else None, comment)
        if isinstance(given, Entries) and isinstance(value, np.ndarray):
            given = given._replace(entries=given.entries[len(given.entries) - len(value) :])
        return ir.Definition(formula.translator.formula(given), None, comment)

    def _value(self, definition: Definition, formula: Formula, key: str) -> Value:
        given = definition.formula
        if isinstance(given, DataFile):
            return self._cut(self._file(given, formula.origin), key)
        if isinstance(given, Entries):
            return self._cut(formula.entries(given), key)
        value = formula.result(given)
        if np.shape(value) == (1,):
            fault = "takes a formula whose result has one entry for a scalar"
            formula.findings.append(unportable(fault, given.at, "write {1 * v[0]}"))
        return value

    def _file(self, file: DataFile, origin: Origin) -> Floats:
        key = (origin.source.path, file.name)
        if key not in self._vectors:
            files = self._context.files
            path = self._paths[key] = locate(file, origin, files, self._log)
            self._vectors[key] = read_vector(path, origin.place(file.at), files, self._log)
        return self._vectors[key]

    def _cut(self, vector: Floats, key: str) -> Floats:
        if not self._steps.start:
            return vector
        if len(vector) >= self.series_length and key not in self._tables:
            return vector[self._steps.start :]
        self.uncut.append(key)
        return vector


def _given(value: Value, definition: Definition) -> SourceParameter:
    comment = definition.comment
    described = ir.Definition(description=comment) if comment else None
    return SourceParameter(value, described)


def _expressions(formula: Expr | Entries | DataFile) -> Sequence[Expr]:
    if isinstance(formula, DataFile):
        return ()
    return formula.entries if isinstance(formula, Entries) else (formula,)
