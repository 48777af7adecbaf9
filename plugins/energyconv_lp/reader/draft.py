"""What both readers fill in, and its way into a System."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from math import copysign, inf
from pathlib import Path

import numpy as np

from energyconv import limits
from energyconv.codes import PORTABILITY
from energyconv.compile.affine import merge
from energyconv.diagnostics import Code, Diagnostic, Log, Place
from energyconv.ir import Flat, Model, Node, Quadratic, System
from energyconv.ir.flat import Floats, Ints
from energyconv.solving.programs import INFINITE
from energyconv_lp import codes

MOST_ERRORS = 50

Locate = Callable[[], Place]
"""Finding a place takes a pass over the text, so it is done only for what is reported."""


class FaultError(Exception):
    """A statement is wrong. `at` is an offset into the text in LP, and a word's number in MPS."""

    def __init__(
        self, message: str, at: int, hint: str | None = None, code: Code = codes.SYNTAX
    ) -> None:
        self.message, self.at, self.hint, self.code = message, at, hint, code


class Triplets:
    def __init__(self) -> None:
        self.major, self.minor, self.values = array("i"), array("i"), array("d")

    def add(self, major: int, minor: int, value: float) -> None:
        self.major.append(major)
        self.minor.append(minor)
        self.values.append(value)

    def extend(self, major: int, minors: list[int], values: list[float]) -> None:
        self.major.extend([major] * len(minors))
        self.minor.extend(minors)
        self.values.extend(values)

    def arrays(self) -> tuple[Ints, Ints, Floats]:
        return np.asarray(self.major), np.asarray(self.minor), np.asarray(self.values)


class Draft:
    """A problem as it is read. Bounds are held only where the file states them."""

    def __init__(self, path: Path, narrow: bool) -> None:
        self.file, self.narrow = str(path), narrow
        self.name = path.name.split(".")[0] or "model"
        self.maximise = False
        self.columns: dict[str, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.row_names: list[str] = []
        self.row_lower, self.row_upper = array("d"), array("d")
        self.entries, self.costs, self.products = Triplets(), Triplets(), Triplets()
        self.constant = 0.0
        self.errors: list[Diagnostic] = []
        self._doubts: dict[str, Diagnostic] = {}
        self._obstacles: dict[str, Diagnostic] = {}
        self._repeats: Counter[str] = Counter()

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def fail(self, fault: FaultError, place: Place) -> None:
        self.errors.append(Diagnostic.error(fault.code, fault.message, place, fault.hint))

    def doubt(self, kind: str, message: str, locate: Locate) -> None:
        """Warn, once for each kind, of something that solvers read in different ways."""
        self._repeats[kind] += 1
        if kind not in self._doubts:
            self._doubts[kind] = Diagnostic.warning(PORTABILITY, message, locate())

    def obstacle(self, feature: str, locate: Locate) -> None:
        """Record what makes a valid file impossible to solve or to convert."""
        if feature not in self._obstacles:
            message = f"{feature} are not supported, so the model cannot be solved or converted"
            self._obstacles[feature] = Diagnostic.error(codes.UNSUPPORTED, message, locate())

    def limit(self, value: float, locate: Locate) -> float:
        """Return a bound or a side, with the customary stand-ins for infinity made infinite."""
        if not INFINITE <= abs(value) < inf or self.narrow:
            return value
        self.doubt("infinite", f"{value:g} is read as infinite, which GLPK would not do", locate)
        return copysign(inf, value)

    def system(self, log: Log) -> System:
        """Log the findings, and return the problem; an empty one if there are errors."""
        log.extend(self.errors)
        for kind, each in self._doubts.items():
            more = self._repeats[kind] - 1
            log.extend([replace(each, hint=f"and {more:,} more like it") if more else each])
        place = Place(self.file)
        if self.errors:
            return System(self.name, place=place)
        size = max(len(self.columns), len(self.row_names), len(self.entries.values))
        limits.enforce("problem-size", size, "the problem", place)
        with np.errstate(all="ignore"):
            flat = self._flat()
        if not all(np.isfinite(each).all() for each in (flat.values, flat.cost, flat.constant)):
            log.error(codes.SYNTAX, "repeated terms add up to more than a number can hold", place)
        node = Node(self.name, Model(self.name, flat=flat, place=place), place=place)
        obstacles = tuple(self._obstacles.values())
        return System(self.name, (node,), maximise=self.maximise, obstacles=obstacles, place=place)

    def _flat(self) -> Flat:
        width, height = len(self.columns), len(self.row_names)
        rows, indices, values = merge(*self.entries.arrays(), width)
        _, costed, costs = self.costs.arrays()
        one, other, factors = self.products.arrays()
        quadratic = Quadratic(
            *merge(np.minimum(one, other), np.maximum(one, other), factors, width)
        )
        integer = np.zeros(width, dtype=bool)
        integer[list(self.integer)] = True
        return Flat(
            lower=_filled(self.lower, width, 0.0),
            upper=_filled(self.upper, width, inf),
            integer=integer,
            cost=np.bincount(costed, costs, width).astype(float),
            row_lower=np.array(self.row_lower),
            row_upper=np.array(self.row_upper),
            starts=np.searchsorted(rows, np.arange(height + 1)),
            indices=indices,
            values=values,
            constant=self.constant,
            quadratic=quadratic if len(quadratic.values) else None,
            column_names=list(self.columns),
            row_names=self.row_names,
        )


def _filled(stated: dict[int, float], count: int, default: float) -> Floats:
    values = np.full(count, default)
    values[list(stated)] = list(stated.values())
    return values
