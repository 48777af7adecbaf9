"""Models that have only the rows and variables which an element needs.

An element's *features* are the names of its data and flags. Elements with the same equations and
features share one `Model`, and so compile together.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple, TypeAlias

from energyconv.ir import Model, Shape
from energyconv.ir.builder import ModelBuilder, Term

Equations: TypeAlias = Callable[["Variant"], None]

FIXED = "Fixed"


class Fixed(NamedTuple):
    """A value that was worked out from the input of its name, or that also chose the equations.

    Its parameter gets another name, so that nobody takes it for that input.
    """

    value: Any


class Variant(ModelBuilder):
    """A builder that knows the features, and declares each parameter at its first use."""

    def __init__(self, name: str, features: frozenset[str]) -> None:
        super().__init__(name)
        self._features = features
        self._declared: dict[str, Term] = {}

    def __contains__(self, feature: str) -> bool:
        return feature in self._features

    def series(self, name: str, shape: Shape = Shape.STEP) -> Term:
        if name not in self._declared:
            is_fixed = FIXED + name in self
            note = f"frozen: set from {name} of the source" if is_fixed else ""
            self._declared[name] = self.parameter(FIXED * is_fixed + name, shape, description=note)
        return self._declared[name]

    def scalar(self, name: str) -> Term:
        return self.series(name, Shape.SCALAR)

    def optional(self, name: str, shape: Shape = Shape.STEP) -> Term | None:
        return self.series(name, shape) if name in self else None

    def numbers(self, *stems: str) -> list[int]:
        """Return each k for which there is a feature `stem_k`."""
        parts = (feature.rpartition("_") for feature in self._features)
        return sorted({int(number) for stem, _, number in parts if stem in stems})

    def times(self, name: str, term: Term, shape: Shape = Shape.STEP) -> Term:
        """Multiply by a parameter that is 1 if it is absent."""
        return self.series(name, shape) * term if name in self else term

    def scaled(self, term: Term) -> Term:
        return self.times("Scale", term, Shape.SCALAR)

    def pay(self, name: str, price: str, amount: Term, shape: Shape = Shape.STEP) -> None:
        """Add a cost, unless the element has no such price."""
        if price in self:
            self.cost(name, self.scaled(self.series(price, shape) * amount))

    def limit(self, name: str, relation: Term, bound: Term) -> None:
        """Add a row in which `bound` multiplies a variable, and so must not be infinite."""
        finite = (bound > -inf) & (bound < inf) if "unlimited" in self else None
        self.constrain(name, relation, where=finite)


@lru_cache(maxsize=4096)
def model_of(equations: Equations, features: frozenset[str]) -> Model:
    variant = Variant(equations.__name__, features)
    equations(variant)
    return variant.build()
