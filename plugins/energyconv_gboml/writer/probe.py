"""One element's data, and what its expressions come to, without a matrix."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from energyconv.compile.affine import Affine
from energyconv.compile.group import Scope
from energyconv.ir import Expr, Horizon, Node, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.ir.walk import find
from energyconv.passes.probe import Probe
from energyconv_gboml.writer.cases import STEP, DerivedParameter


class DerivedParameters(dict[str, DerivedParameter]):
    """By placeholder. Equal ones of a model are one, so the statements of a node share them."""

    def __init__(self) -> None:
        super().__init__()
        self._placeholders: dict[object, str] = {}

    def add(self, derived: DerivedParameter, model: str) -> ex.ParameterRef:
        value = derived.value if derived.is_live else np.asarray(derived.value).tobytes()
        placeholder = self._placeholders.setdefault(
            (model, derived.meaning, value), f"#derived{len(self)}"
        )
        self.setdefault(placeholder, derived)
        return ex.ParameterRef(placeholder)

    def behind(self, reference: ex.ParameterRef) -> Iterator[ex.ParameterRef]:
        """Yield the element's own parameters that one needs, through any derived ones."""
        if reference.name not in self:
            yield reference
        elif isinstance(formula := self[reference.name].value, Expr):
            for each in dict.fromkeys(find(ex.ParameterRef, [formula])):
                yield from self.behind(each)


class ElementProbe(Probe):
    """A *frame* is a `Scope` for expressions with explicit positions: only its counters count.

    `consulted` gathers the parameters whose values, not just their lengths, an answer rested on.
    `baked` leaves out those that were read while `checking`. gboml may hold the parameters in
    `computed` as floats, whole though they are.

    Without `has_data`, the values only give the shapes. Every frame is then empty, so that every
    check passes.
    """

    def __init__(
        self,
        node: Node,
        steps: int,
        derived: DerivedParameters,
        computed: Set[str] = frozenset(),
        has_data: bool = True,
    ) -> None:
        self.node, self.model, self.derived = node, node.model, derived
        self.computed, self.has_data = computed, has_data
        self.consulted: set[str] = set()
        self.baked: set[str] = set()
        self._records, self._checks = True, False
        super().__init__(System(nodes=(node,), horizon=Horizon(steps)))
        self.group = self.groups[node.model]

    def frame(self, counters: Mapping[str, Ints]) -> Scope:
        zeros = np.zeros(max(map(len, counters.values()), default=1), dtype=np.intp)
        frame = Scope(self.group, zeros, zeros, None, counters)
        return frame if self.has_data else frame.take(zeros[:0])

    @cached_property
    def once(self) -> Scope:
        return self.frame({})

    @cached_property
    def every_step(self) -> Scope:
        return self.frame({STEP: np.arange(self.steps)})

    def add(self, name: str, value: Value | Expr, meaning: Expr | str = "") -> ex.ParameterRef:
        return self.derived.add(DerivedParameter(name, value, meaning), self.model.name)

    def is_scalar(self, name: str) -> bool:
        """Is this one of the element's own parameters, and written as a number?"""
        return name not in self.derived and isinstance(self._written(name), float)

    def length(self, name: ex.ParameterRef) -> int:
        value = (
            self.derived[name.name].value if name.name in self.derived else self._written(name.name)
        )
        if isinstance(value, Expr):
            return max(map(self.length, find(ex.ParameterRef, [value])), default=1)
        return np.size(value)

    def at_zero(self, expr: Expr, frame: Scope) -> Floats:
        """Return the value with every variable at 0."""
        return self.numbers(expr, frame)[0]

    def peek(self, expr: Expr, frame: Scope) -> Floats:
        with self.checking():
            return self.at_zero(expr, frame)

    def is_whole(self, expr: Expr, frame: Scope) -> bool:
        values = self.peek(expr, frame)
        return bool((values == np.floor(values)).all())

    @contextmanager
    def checking(self) -> Iterator[None]:
        """What is read in the block only confirms a text that would serve other values too."""
        before, self._checks = self._checks, True
        try:
            yield
        finally:
            self._checks = before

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
                self.baked.update(() if self._checks else (expr.name,))
            return super().value(expr, scope)
        table = self.derived[expr.name].value
        if isinstance(table, Expr):
            return self.value(table, scope)
        if not isinstance(table, np.ndarray):
            return Affine(table)
        assert scope.position is not None
        outside = (scope.position < 0) | (scope.position >= len(table))
        return Affine(table.take(scope.position, mode="clip"), dropped=outside)

    def _repeats(self, expr: Expr, scope: Scope) -> bool:
        """The model cannot say what a derived parameter varies with."""
        names = (each.name for each in find(ex.ParameterRef, [expr]))
        return self.derived.keys().isdisjoint(names) and super()._repeats(expr, scope)

    def _written(self, name: str) -> Value:
        return written_value(self.node, name, self.steps)

    @contextmanager
    def _recording(self, record: bool) -> Iterator[None]:
        """Say whether the parameters that are read in the block count as consulted."""
        before, self._records = self._records, record
        try:
            yield
        finally:
            self._records = before


def written_value(node: Node, name: str, steps: int) -> Value:
    """Return a value as GBOML is to hold it. A series given as one number is a scalar."""
    value, declared = node.data[name], node.model.parameter.get(name)
    shape = declared and declared.shape
    if not isinstance(value, np.ndarray):
        return np.array([value], dtype=float) if shape is Shape.VECTOR else float(value)
    if shape is Shape.SCALAR or (shape is Shape.STEP and value.size == 1 != steps):
        return float(value.flat[0])
    return (value if value.ndim == 1 else value.reshape(-1)).astype(float, copy=False)
