"""One element's data, and what its expressions come to, without a matrix."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from energyconv.compile.affine import Affine
from energyconv.compile.group import Scope
from energyconv.ir import Expr, Horizon, Node, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.passes.probe import Probe
from energyconv_gboml.writer.cases import STEP, DerivedParameter


class DerivedParameters(dict[str, DerivedParameter]):
    """By placeholder. Equal ones are one, so the statements of a node share them."""

    def __init__(self) -> None:
        super().__init__()
        self._placeholders: dict[object, str] = {}

    def add(self, derived: DerivedParameter) -> ex.ParameterRef:
        key = (derived.meaning, np.asarray(derived.value).tobytes())
        placeholder = self._placeholders.setdefault(key, f"#derived{len(self)}")
        self.setdefault(placeholder, derived)
        return ex.ParameterRef(placeholder)


class ElementProbe(Probe):
    """A *frame* is a `Scope` for expressions with explicit positions: only its counters count.

    `consulted` gathers the parameters whose values, not just their lengths, an answer rested on.
    """

    def __init__(self, node: Node, steps: int, derived: DerivedParameters) -> None:
        self.node, self.model, self.derived = node, node.model, derived
        self.consulted: set[str] = set()
        self._records = True
        super().__init__(System(nodes=(node,), horizon=Horizon(steps)))
        self.group = self.groups[node.model]

    def frame(self, counters: Mapping[str, Ints]) -> Scope:
        zeros = np.zeros(max(map(len, counters.values()), default=1), dtype=np.intp)
        return Scope(self.group, zeros, zeros, None, counters)

    @cached_property
    def once(self) -> Scope:
        return self.frame({})

    @cached_property
    def every_step(self) -> Scope:
        return self.frame({STEP: np.arange(self.steps)})

    def at_zero(self, expr: Expr, frame: Scope) -> Floats:
        """Return the value with every variable at 0."""
        return self.numbers(expr, frame)[0]

    def survives(self, expr: Expr, frame: Scope) -> Bools:
        """Say which instances read no vector outside its length."""
        with self._recording(False):
            return self.numbers(expr, frame)[1]

    def whole(self, expr: Expr, scope: Scope) -> tuple[Ints, Bools | None]:
        with self._recording(True):
            return super().whole(expr, scope)

    def holds(self, condition: Expr, scope: Scope) -> tuple[Ints, Bools | None]:
        with self._recording(True):
            return super().holds(condition, scope)

    def value(self, expr: Expr, scope: Scope) -> Affine:
        if not isinstance(expr, ex.ParameterRef):
            return super().value(expr, scope)
        if expr.name not in self.derived:
            if self._records:
                self.consulted.add(expr.name)
            return super().value(expr, scope)
        table = self.derived[expr.name].value
        if not isinstance(table, np.ndarray):
            return Affine(table)
        assert scope.position is not None
        outside = (scope.position < 0) | (scope.position >= len(table))
        return Affine(table.take(scope.position, mode="clip"), dropped=outside)

    @contextmanager
    def _recording(self, record: bool) -> Iterator[None]:
        """Say whether the parameters that are read in the block count as consulted."""
        before, self._records = self._records, record
        try:
            yield
        finally:
            self._records = before


def written_value(node: Node, name: str, steps: int) -> Value:
    """Return a parameter as GBOML is to hold it. A series given as one number is a scalar."""
    value, shape = node.data[name], node.model.parameter[name].shape
    if not isinstance(value, np.ndarray):
        return np.array([value], dtype=float) if shape is Shape.VECTOR else float(value)
    if shape is Shape.SCALAR or (shape is Shape.STEP and value.size == 1 != steps):
        return float(value.flat[0])
    return (value if value.ndim == 1 else value.reshape(-1)).astype(float, copy=False)
