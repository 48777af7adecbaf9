"""What both readers fill in, and its way into a System."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from math import copysign, inf, nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from energyconv import limits
from energyconv.codes import PORTABILITY
from energyconv.compile.affine import merge
from energyconv.diagnostics import Code, Diagnostic, Log, Place
from energyconv.ir import Attachment, Flat, Model, Node, Quadratic, System
from energyconv.ir.flat import INFINITE, Bools, Floats, Ints
from energyconv_lp import codes
from energyconv_lp.document.keywords import ADDED_COLUMNS
from energyconv_lp.reader.disjunctions import OrderedSet, Restatement
from energyconv_lp.reader.numbering import Numbering

MOST_ERRORS = 50
DECIMAL_HINT = "the decimal mark is a point"

Locate = Callable[[], Place]
"""Finding a place takes a pass over the text, so it is done only for what is reported."""


class FaultError(Exception):
    """A statement is wrong. `at` is an offset into the text in LP, and a word's number in MPS."""

    def __init__(
        self, message: str, at: int, hint: str | None = None, code: Code = codes.SYNTAX
    ) -> None:
        self.message, self.at, self.hint, self.code = message, at, hint, code


class Triplets:
    """The entries of a sparse matrix, in any order."""

    def __init__(self) -> None:
        self.major, self.minor, self.values = array("i"), array("i"), array("d")

    def add(self, major: int, minor: int, value: float) -> None:
        self.major.append(major)
        self.minor.append(minor)
        self.values.append(value)

    def add_row(self, major: int, minors: array[int], values: array[float]) -> None:
        self.major.extend([major] * len(minors))
        self.minor.extend(minors)
        self.values.extend(values)

    def extend(self, majors: ArrayLike, minors: ArrayLike, values: ArrayLike) -> None:
        append_all(self.major, majors)
        append_all(self.minor, minors)
        append_all(self.values, values)

    def arrays(self) -> tuple[Ints, Ints, Floats]:
        return np.asarray(self.major), np.asarray(self.minor), np.asarray(self.values)


class Stated:
    """A number for each column or row. It is NaN until the file states it."""

    def __init__(self) -> None:
        self._values = np.zeros(0)

    def __getitem__(self, key: int) -> float:
        return self._values.item(key) if key < len(self._values) else nan

    def __setitem__(self, key: int, value: float) -> None:
        self._reserve(key + 1)[key] = value

    def filled(self, size: int, default: float) -> Floats:
        """Return the first `size` numbers, with a default for those that are not stated."""
        values = self._reserve(size)[:size]
        return np.where(np.isnan(values), default, values)

    def replace(self, keys: Ints, values: Floats) -> Floats:
        """State the values in turn, and return the one that each replaced. NaN states nothing."""
        stated, replaced = self._reserve(keys.max(initial=0) + 1), np.full(len(keys), nan)
        given = np.flatnonzero(~np.isnan(values))
        order = given[np.argsort(keys[given], kind="stable")]
        keys, values = keys[order], values[order]
        replaced[order] = np.where(np.diff(keys, prepend=-1), stated[keys], np.roll(values, 1))
        stated[keys] = values
        return replaced

    def keep_first(self, keys: Ints, values: Floats) -> Floats:
        """State the values whose keys have none yet, and return the one that each key has."""
        stated = self._reserve(keys.max(initial=0) + 1)
        new = np.flatnonzero(np.isnan(stated[keys]))[::-1]
        stated[keys[new]] = values[new]
        return stated[keys]

    def _reserve(self, size: int) -> Floats:
        if size > len(self._values):
            self._values = np.append(self._values, np.full(size * 3 // 2 - len(self._values), nan))
        return self._values


class Draft:
    """A problem as it is read, and what is wrong with it."""

    def __init__(self, path: Path, narrow: bool) -> None:
        self.file, self.narrow = str(path), narrow
        self.name = path.name.split(".")[0] or "model"
        self._infinity = inf if narrow else INFINITE
        self.maximise = False
        self.columns = Numbering()
        self.lower, self.upper = Stated(), Stated()
        self.integer: set[int] = set()
        self.semi: dict[int, Locate] = {}
        self.sets: list[OrderedSet] = []
        self.row_names: list[str] = []
        self.row_lower, self.row_upper = array("d"), array("d")
        self.entries, self.products = Triplets(), Triplets()
        self.cost_columns, self.costs = array("i"), array("d")
        self.constant = 0.0
        self.errors: list[Diagnostic] = []
        self._warnings: dict[str, Diagnostic] = {}
        self._obstacles: dict[str, Diagnostic] = {}
        self._repeats: Counter[str] = Counter()

    def add_costs(self, columns: ArrayLike, values: ArrayLike) -> None:
        append_all(self.cost_columns, columns)
        append_all(self.costs, values)

    def open_set(self, name: str | None, width: int, locate: Locate) -> None:
        self.sets.append(OrderedSet(name or f"sos{len(self.sets) + 1}", width, {}, locate))

    def add_member(self, name: str, weight: float | None, at: int) -> None:
        """Add a column to the last set. Without a weight, its rank is its weight."""
        group, column = self.sets[-1], self.columns.number(name)
        if column in group.weights:
            raise FaultError(f"'{name}' is in the set '{group.name}' twice", at)
        group.weights[column] = len(group.weights) + 1 if weight is None else weight

    def fail(self, fault: FaultError, place: Place) -> None:
        self.errors.append(Diagnostic.error(fault.code, fault.message, place, fault.hint))

    def warn(self, kind: str, message: str, locate: Locate, times: int = 1) -> None:
        """Warn, once for each kind, of something that solvers read in different ways."""
        self._repeats[kind] += times
        if kind not in self._warnings:
            self._warnings[kind] = Diagnostic.warning(PORTABILITY, message, locate())

    def obstacle(self, feature: str, locate: Locate) -> None:
        """Record what makes a valid file impossible to solve or to convert."""
        if feature not in self._obstacles:
            message = f"{feature} are not supported, so the model cannot be solved or converted"
            self._obstacles[feature] = Diagnostic.error(codes.UNSUPPORTED, message, locate())

    def means_infinity(self, values: Floats) -> Bools:
        """Say which bounds or sides are finite numbers that by custom stand for infinity."""
        return np.isfinite(values) & (np.abs(values) >= self._infinity)

    def limit(self, value: float, locate: Locate) -> float:
        """Return a bound or a side, made infinite if it stands for infinity."""
        if not self._infinity <= abs(value) < inf:
            return value
        self.warn("infinite", read_as_infinite(value), locate)
        return copysign(inf, value)

    def system(self, log: Log) -> System:
        """Log the findings, and return the problem; an empty one if there are errors."""
        for group in self.sets:
            if group.width > 1 and len(set(group.weights.values())) < len(group.weights):
                message = f"members of '{group.name}' share a weight, and keep the file's order"
                self.warn("weights", message, group.locate)
        log.extend(self.errors)
        for kind, each in self._warnings.items():
            more = self._repeats[kind] - 1
            log.extend([replace(each, hint=f"and {more:,} more like it") if more else each])
        place = Place(self.file)
        if self.errors:
            return System(self.name, place=place)
        size = max(len(self.columns), len(self.row_names), len(self.entries.values))
        limits.enforce("problem-size", size, "the problem", place)
        with np.errstate(all="ignore"):
            flat = self._flat()
        sums = (
            flat.values,
            flat.cost,
            flat.constant,
            flat.quadratic.values if flat.quadratic else 0,
        )
        if not all(np.isfinite(each).all() for each in sums):
            log.error(codes.SYNTAX, "repeated terms add up to more than a number can hold", place)
        obstacles = tuple(self._obstacles.values())
        if (self.semi or self.sets) and not log.errors:
            flat, unbounded = self._restated(flat, log)
            obstacles += unbounded
        node = Node(self.name, Model(self.name, flat=flat, place=place), place=place)
        system = System(self.name, (node,), maximise=self.maximise, place=place)
        added = flat.column_count - len(self.columns)
        notes = (Attachment("lp", ADDED_COLUMNS, added, silent=True),) if added else ()
        return replace(system, obstacles=obstacles, attachments=notes)

    def _restated(self, flat: Flat, log: Log) -> tuple[Flat, tuple[Diagnostic, ...]]:
        if self.narrow:
            message = "SMS++ ignores semi-continuous variables and SOS sets; so does energyconv"
            log.warn(PORTABILITY, message, Place(self.file))
            return flat, ()
        with np.errstate(all="ignore"):
            restatement = Restatement(flat, self.semi)
        for column, locate in self.semi.items():
            if len(restatement.obstacles) < MOST_ERRORS:
                restatement.add_semi(column, locate)
        for group in self.sets:
            if len(restatement.obstacles) < MOST_ERRORS:
                restatement.add_set(group)
        restated = restatement.flat()
        if added := restated.column_count - flat.column_count:
            message = f"semi-continuous variables and SOS sets are restated with {added:,} binaries"
            log.note(codes.RESTATED, message, Place(self.file))
        return restated, tuple(restatement.obstacles)

    def _flat(self) -> Flat:
        width, height = len(self.columns), len(self.row_names)
        rows, indices, values = merge(*self.entries.arrays(), width)
        one, other, factors = self.products.arrays()
        first, second = np.minimum(one, other), np.maximum(one, other)
        quadratic = Quadratic(*merge(first, second, factors, width))
        integer = np.zeros(width, dtype=bool)
        integer[list(self.integer)] = True
        return Flat(
            lower=self.lower.filled(width, 0.0),
            upper=self.upper.filled(width, inf),
            integer=integer,
            cost=np.bincount(self.cost_columns, self.costs, width).astype(float),
            row_lower=np.array(self.row_lower),
            row_upper=np.array(self.row_upper),
            starts=np.searchsorted(rows, np.arange(height + 1)),
            indices=indices,
            values=values,
            constant=self.constant,
            quadratic=quadratic if len(quadratic.values) else None,
            column_names=self.columns.names,
            row_names=self.row_names,
        )


def append_all(target: array[Any], values: ArrayLike) -> None:
    target.frombytes(np.asarray(values, target.typecode).tobytes())


def read_as_infinite(value: float) -> str:
    return f"{value:g} is read as infinite, which GLPK would not do"
