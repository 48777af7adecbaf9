"""One element's data, and what its expressions come to, without a matrix."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from energyconv.compile.affine import Affine
from energyconv.compile.columns import number_columns
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Scope
from energyconv.ir import Expr, Horizon, Node, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_gboml.writer.cases import STEP, Derived


class DerivedParameters(dict[str, Derived]):
    """By placeholder. Equal ones are one, so the statements of a node share them."""

    def __init__(self) -> None:
        super().__init__()
        self._placeholders: dict[object, str] = {}

    def add(self, derived: Derived) -> ex.ParameterRef:
        key = (derived.meaning, np.asarray(derived.value, dtype=float).tobytes())
        placeholder = self._placeholders.setdefault(key, f"#derived{len(self)}")
        self.setdefault(placeholder, derived)
        return ex.ParameterRef(placeholder)


class Sheet(Evaluator):
    """Reads every variable as 0 or, in `probe`, as an arbitrary number that differs by column.

    A *frame* is a `Scope` for expressions with explicit positions: its counters are all there is.
    """

    def __init__(self, node: Node, steps: int, derived: DerivedParameters) -> None:
        super().__init__(System(nodes=(node,), horizon=Horizon(steps)))
        self.node, self.model, self.derived = node, node.model, derived
        self.group = self.groups[node.model]
        self._probing = False

    def frame(self, counters: Mapping[str, Ints]) -> Scope:
        zeros = np.zeros(len(next(iter(counters.values()), "0")), dtype=np.intp)
        return Scope(self.group, zeros, zeros, None, counters)

    @cached_property
    def once(self) -> Scope:
        return self.frame({})

    @cached_property
    def every_step(self) -> Scope:
        return self.frame({STEP: np.arange(self.steps)})

    def numbers(self, expr: Expr, frame: Scope) -> Floats:
        return np.broadcast_to(self.value(expr, frame).constant, len(frame))

    def probe(self, expr: Expr, frame: Scope) -> Floats:
        self._probing = True
        try:
            return self.numbers(expr, frame)
        finally:
            self._probing = False

    def survives(self, expr: Expr, frame: Scope) -> Bools:
        dropped = self.value(expr, frame).dropped
        return np.ones(len(frame), dtype=bool) if dropped is None else ~dropped

    def value(self, expr: Expr, scope: Scope) -> Affine:
        if not isinstance(expr, ex.ParameterRef) or expr.name not in self.derived:
            return super().value(expr, scope)
        table = self.derived[expr.name].value
        if not isinstance(table, np.ndarray) or scope.position is None:
            return Affine(0.0 if table is None else table)
        outside = (scope.position < 0) | (scope.position >= len(table))
        return Affine(table.take(scope.position, mode="clip"), dropped=outside)

    def variable(self, expr: ex.VariableRef, scope: Scope) -> Affine:
        if not self.group.columns:
            number_columns(self)
        columns, dropped = self.columns(expr, scope)
        return Affine(2 + np.sin(columns + 1.0) if self._probing else 0.0, dropped=dropped)


def written_value(node: Node, name: str, steps: int) -> Value:
    """Return a parameter as GBOML is to hold it. A series that was given as one number is a scalar."""
    value, shape = node.data[name], node.model.parameter[name].shape
    if not isinstance(value, np.ndarray):
        return np.array([value], dtype=float) if shape is Shape.VECTOR else float(value)
    if shape is Shape.SCALAR or (shape is Shape.STEP and value.size == 1 != steps):
        return float(value.flat[0])
    return value if value.ndim == 1 else value.reshape(-1)
