"""Evaluate the formula of a parameter, a length or the horizon."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Value
from energyconv.ir.flat import Floats, Ints
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Origin, StatementError, unportable
from energyconv_gboml.document.tree import Entries, Expr, Loop, Name, Operation
from energyconv_gboml.reader.calculator import (
    ONCE,
    Calculator,
    Frame,
    UnknownValueError,
    index_fault,
)
from energyconv_gboml.reader.definitions import FormulaTranslator
from energyconv_gboml.reader.scope import Scope


class Formula(Calculator):
    """One formula. Outside sums, an array is a whole vector."""

    def __init__(self, scope: Scope, origin: Origin, *, imported_text: bool = True) -> None:
        super().__init__(origin)
        self._scope, self._imported_text = scope, imported_text
        self.translator = FormulaTranslator(scope, imported_text)

    def result(self, expr: Expr) -> Value:
        value = self.value(expr, ONCE)
        if np.isnan(value).any():
            raise StatementError(codes.BAD_VALUE, "the result is not a number", expr.at)
        return value if isinstance(value, np.ndarray) else float(value)

    def scalar(self, expr: Expr) -> float:
        value = expr.value if isinstance(expr, tree.Number) else self.result(expr)
        if isinstance(value, np.ndarray):
            raise StatementError(
                codes.BAD_VALUE, "a vector stands where one number is needed", expr.at
            )
        return value

    def entries(self, given: Entries) -> Floats:
        if bare := next((each for each in given.entries if isinstance(each, Name)), None):
            fault = "crashes on a bare name as an entry of a vector"
            self.findings.append(unportable(fault, bare.at, "put '1*' before it"))
        return np.array([self.scalar(each) for each in given.entries])

    def note_names(self, *roots: Expr) -> None:
        """Record the names of a formula that could not be evaluated to its end."""
        for name in tree.names(*roots):
            holder = self._scope.named(name.owner, imported_text=self._imported_text)
            (holder or self._scope).used.add(name.name)

    def read(self, name: Name, frame: Frame) -> Value:
        value = self._whole_value(name)
        is_vector = isinstance(value, np.ndarray)
        if name.index is None and not (is_vector and frame.counters):
            return value
        if name.index is None or not isinstance(value, np.ndarray):
            raise index_fault(name, is_vector)
        index = np.asarray(self.per_instance(name.index, frame))
        wrong = ~((index >= 0) & (index < len(value)) & (index == np.floor(index)))
        if wrong.any():
            message = f"'{name}' has no entry {index[wrong].flat[0]:g}: it has {len(value)} values"
            raise StatementError(codes.BAD_INDEX, message, name.at, "entries are counted from 0")
        return value[index.astype(np.intp)]

    def per_instance(self, expr: Expr, frame: Frame) -> Value:
        return self.value(expr, frame) if frame.counters else self.scalar(expr)

    def expand(self, loop: Loop, where: Expr | None, frame: Frame) -> tuple[Frame, Ints]:
        inner, parents = super().expand(loop, where, frame)
        if where and len(np.unique(parents)) < len(frame.rows):
            self.findings.append(unportable("refuses a sum with no terms", loop.at))
        if loop.name in self._scope.parameters or loop.name in ("t", *frame.counters):
            self.findings.append(unportable(f"refuses '{loop.name}' as a counter here", loop.at))
        return inner, parents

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
            raise StatementError(codes.BAD_VALUE, message, expr.at, hint) from None

    def _check_vectors(self, expr: Operation, operands: list[Value], vectors: list[bool]) -> None:
        sizes = {each.size for each in operands if isinstance(each, np.ndarray)}
        if len(sizes) > 1:
            message = f"vectors of {min(sizes)} and {max(sizes)} values cannot be combined"
            raise StatementError(codes.BAD_VALUE, message, expr.at)
        later = [
            part for part, vector in zip(expr.operands[1:], vectors[1:], strict=True) if vector
        ]
        if expr.operator == "+" and any(tree.is_operation(part, "-") for part in later):
            fault = "miscomputes the subtraction of a vector"
            self.findings.append(unportable(fault, expr.at, "write a + (-1)*v"))
        elif later and expr.operator != "+" and (vectors[0] or expr.operator != "*"):
            self.findings.append(unportable(f"refuses a vector after '{expr.operator}'", expr.at))

    def _whole_value(self, name: Name) -> Value:
        value: Value | None
        if name.name == "T" and not name.owner:
            value = self._scope.steps and float(self._scope.steps)
        else:
            holder = self._scope.holder(name, imported_text=self._imported_text)
            if name.owner in self._scope.parameters:
                fault = f"takes '{name.owner}' for the parameter of that name"
                self.findings.append(unportable(fault, name.at))
            value = holder.parameters[name.name].value
        if value is None:
            raise UnknownValueError
        return value
