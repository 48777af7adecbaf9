"""The cases of a statement, worked out once for all elements whose data makes no difference."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Set
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from energyconv.compile.codes import NOT_LINEAR
from energyconv.compile.statements import instances
from energyconv.errors import InvalidInputError
from energyconv.ir import Constraint, Cost, Expr, Node, Shape, Value
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import find, walk
from energyconv.passes.arithmetic import ZERO
from energyconv_gboml.writer.cases import Case, NamedCase, NeedsDataError, named_cases, sides_of
from energyconv_gboml.writer.probe import DerivedParameters, ElementProbe, written_value
from energyconv_gboml.writer.splitting import SplittingWriter
from energyconv_gboml.writer.statements import StatementWriter

_NEGLIGIBLE = 1e-12
_MOST_EDGE_CASES = 50


class Lowered(NamedTuple):
    """Cases, and what they hold for only: these parameters' values, and perhaps this horizon."""

    cases: list[NamedCase]
    baked: frozenset[str] = frozenset()
    bakes_horizon: bool = False


class ElementData:
    """The data of one element. Its probe is made only if a statement needs it."""

    def __init__(
        self, node: Node, steps: int, derived: DerivedParameters, computed: Set[str]
    ) -> None:
        self.node, self.computed, self._steps, self._derived = node, computed, steps, derived
        self.values = {name: written_value(node, name, steps) for name in node.model.parameter}
        self.infinite = {name for name, value in self.values.items() if not _is_finite(value)}

    @cached_property
    def probe(self) -> ElementProbe:
        return ElementProbe(self.node, self._steps, self._derived, self.computed)

    @cached_property
    def longer(self) -> ElementProbe:
        """A probe of the same element over another horizon, with its series repeated."""
        steps, data = 2 * self._steps + 11, dict(self.node.data)
        for name, value in self.values.items():
            if np.ndim(value) and self.node.model.parameter[name].shape is Shape.STEP:
                data[name] = np.resize(value, steps)
        return ElementProbe(replace(self.node, data=data), steps, self._derived, self.computed)

    @cached_property
    def lengths(self) -> dict[str, int]:
        """The number of entries of each vector variable."""
        vectors = (each for each in self.node.model.variables if each.shape is Shape.VECTOR)
        return {each.name: self._count(each.length or ZERO) for each in vectors}

    def fingerprint(self, names: Iterable[str]) -> Hashable:
        found = (self.values[name] for name in names)
        return tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in found)

    def has_coefficient(self, cost: Cost) -> bool:
        probe = self.probe
        scope = next(instances(probe, probe.group, cost))
        constant, exists = probe.numbers(cost.expression, scope)
        change = probe.at_random(cost.expression, scope) - constant
        return bool((np.abs(change[exists]) > _NEGLIGIBLE).any())

    def _count(self, length: Expr) -> int:
        return max(int(self.probe.whole(length, self.probe.once)[0][0]), 0)


class StatementPlan:
    """A statement, with the cases that it has had for earlier elements."""

    def __init__(self, source: Constraint | Cost) -> None:
        self.source = source
        parts = [part for expr in expressions_of(source) for part in walk(expr)]
        self.reads_ports = any(isinstance(part, ex.PortSum) for part in parts)
        self._reads_horizon = any(isinstance(part, ex.Total | ex.StepCount) for part in parts)
        parameters = (part.name for part in parts if isinstance(part, ex.ParameterRef))
        variables = (part.name for part in parts if isinstance(part, ex.VariableRef))
        self._parameters = tuple(dict.fromkeys(parameters))
        self._variables = tuple(dict.fromkeys(variables))
        divisors = [part.right for part in parts if isinstance(part, ex.Divide)]
        self._divisors = {each.name for each in divisors if isinstance(each, ex.ParameterRef)}
        numbers = (part.value for part in parts if isinstance(part, ex.Number))
        self._may_always_be_infinite = not all(map(math.isfinite, numbers)) or any(
            each == ZERO or not isinstance(each, ex.Number | ex.ParameterRef | ex.StepCount)
            for each in divisors
        )
        # By sizes, then by the parameters that were consulted, then by their values.
        self._known: dict[Hashable, dict[tuple[str, ...], dict[Hashable, Lowered]]] = {}

    def lowered(self, data: ElementData, watches_horizon: bool) -> Lowered:
        """Elements have equal cases if their sizes are equal, and the values consulted."""
        has_infinities = self._may_be_infinite(data)
        sizes = [(np.shape(data.values[n]), n in data.computed) for n in self._parameters]
        lengths = [data.lengths[name] for name in self._variables if name in data.lengths]
        alike = self._known.setdefault((has_infinities, *sizes, *lengths), {})
        for consulted, by_values in alike.items():
            if (known := by_values.get(data.fingerprint(consulted))) is not None:
                return known
        data.probe.consulted.clear()
        lowered = self._lower(data, has_infinities, watches_horizon)
        consulted = tuple(sorted(data.probe.consulted))
        alike.setdefault(consulted, {})[data.fingerprint(consulted)] = lowered
        return lowered

    def _lower(self, data: ElementData, has_infinities: bool, watches_horizon: bool) -> Lowered:
        source, probe = self.source, data.probe
        if max(map(degree, sides_of(source))) > 1:
            message = f"'{source.name}' of '{data.node.name}' is not linear"
            raise InvalidInputError.of(NOT_LINEAR, message, source.place)
        try:
            return Lowered(
                named_cases(source, StatementWriter(probe, source, has_infinities).cases())
            )
        except NeedsDataError:
            probe.baked.clear()
        cases = SplittingWriter(probe, source, has_infinities).cases()
        bakes_horizon = watches_horizon and not self._lasts(cases, data, has_infinities)
        # Which rows exist also rests on the lengths of the vectors that they read.
        lengths = filter(None, (probe.model.variable[name].length for name in self._variables))
        baked = probe.baked.union(each.name for each in find(ex.ParameterRef, lengths))
        return Lowered(named_cases(source, cases), frozenset(baked), bakes_horizon)

    def _lasts(self, cases: list[Case], data: ElementData, has_infinities: bool) -> bool:
        """Is the text the same for another horizon?"""
        model = data.node.model
        read = (
            *map(model.parameter.get, self._parameters),
            *map(model.variable.get, self._variables),
        )
        has_vectors = any(each and each.shape is Shape.VECTOR for each in read)
        # A shorter horizon may no longer overrun a vector, which a longer one does not show.
        if len(cases) > _MOST_EDGE_CASES or (has_vectors and self._reads_horizon):
            return False
        try:
            others = SplittingWriter(data.longer, self.source, has_infinities).cases()
        except InvalidInputError:
            return False
        return [each.content for each in cases] == [each.content for each in others]

    def _may_be_infinite(self, data: ElementData) -> bool:
        if self._may_always_be_infinite or not data.infinite.isdisjoint(self._parameters):
            return True
        return any(not np.all(data.values[name]) for name in self._divisors)


def _is_finite(value: Value) -> bool:
    return math.isfinite(value) if isinstance(value, float) else bool(np.isfinite(value).all())
