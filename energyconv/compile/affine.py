"""The value of an expression at many instances at once."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Bools, Floats, Ints

Numbers: TypeAlias = float | Floats
"""One number for each instance, or one for all of them."""


class Terms(NamedTuple):
    """`factors` times the variables `columns`, and times `partners` too if they are quadratic.

    Term k belongs to instance `owners[k]`; without `owners`, to instance k.
    """

    owners: Ints | None
    columns: Ints
    factors: Numbers
    partners: Ints | None = None


@dataclass(slots=True)
class Affine:
    """A constant and terms for each instance. `dropped` marks those that read outside a vector."""

    constant: Numbers = 0.0
    terms: list[Terms] = field(default_factory=list)
    dropped: Bools | None = None

    def include(self, other: Affine) -> None:
        """Add another value over the same instances."""
        if not _is_zero(other.constant):
            first = _is_zero(self.constant)
            self.constant = other.constant if first else self.constant + other.constant
        self.terms += other.terms
        self.drop(other.dropped)

    def drop(self, dropped: Bools | None) -> Affine:
        if dropped is not None:
            self.dropped = dropped if self.dropped is None else self.dropped | dropped
        return self

    def times(self, factor: Numbers) -> Affine:
        terms = [
            each._replace(factors=multiply(each.factors, pick(factor, each.owners)))
            for each in self.terms
        ]
        return Affine(multiply(self.constant, factor), terms, self.dropped)

    def over(self, divisor: Numbers) -> Affine:
        terms = [
            each._replace(factors=np.divide(each.factors, pick(divisor, each.owners)))
            for each in self.terms
        ]
        bare = bool(terms) and _is_zero(self.constant)
        return Affine(0.0 if bare else np.divide(self.constant, divisor), terms, self.dropped)

    def folded(self, parents: Ints, count: int) -> Affine:
        """Add instance k into instance `parents[k]` of `count` others."""
        result = Affine()
        if not _is_zero(self.constant):
            weights = np.broadcast_to(self.constant, parents.shape)
            result.constant = np.bincount(parents, weights, count).astype(float, copy=False)
        result.terms = [
            each._replace(owners=parents if each.owners is None else parents[each.owners])
            for each in self.terms
        ]
        if self.dropped is not None:
            result.dropped = np.zeros(count, dtype=bool)
            result.dropped[parents[self.dropped]] = True
        return result

    def repeated(self, chosen: Ints) -> Affine:
        """Return the value of instance `chosen[k]` as instance k. It must have no terms."""
        dropped = None if self.dropped is None else self.dropped[chosen]
        return Affine(pick(self.constant, chosen), dropped=dropped)

    def kept(self) -> Affine:
        """Return the instances that are not dropped, numbered anew."""
        if self.dropped is None:
            return self
        keep = ~self.dropped
        numbers = np.cumsum(keep) - 1
        terms = []
        for owners, columns, factors, partners in self.terms:
            chosen = np.flatnonzero(keep if owners is None else keep[owners])
            terms.append(
                Terms(
                    None if owners is None else numbers[owners[chosen]],
                    columns[chosen],
                    pick(factors, chosen),
                    None if partners is None else partners[chosen],
                )
            )
        return Affine(pick(self.constant, np.flatnonzero(keep)), terms)


def product(left: Affine, right: Affine, count: int) -> Affine:
    """Multiply two values, of which both may be linear."""
    if not right.terms:
        return left.times(right.constant).drop(right.dropped)
    result = right.times(left.constant).drop(left.dropped)
    if left.terms:
        result.terms += Affine(0.0, left.terms).times(right.constant).terms
        result.terms += [_pairs(one, other, count) for one in left.terms for other in right.terms]
    return result


def pick(numbers: Numbers, chosen: Ints | None) -> Numbers:
    return numbers[chosen] if chosen is not None and isinstance(numbers, np.ndarray) else numbers


def multiply(left: Numbers, right: Numbers) -> Numbers:
    """Multiply, with 0 times infinity as 0."""
    for one, other in ((left, right), (right, left)):
        if not isinstance(one, np.ndarray) and one in (0, 1):
            return other if one else 0.0
    result = left * right
    if isinstance(result, np.ndarray) and np.isnan(result).any():
        return np.where((left == 0) | (right == 0), 0.0, result)
    return result


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths, return each item's run and its place in that run."""
    runs = np.repeat(np.arange(len(counts)), counts)
    if len(runs) and counts.min() == counts.max():
        return runs, np.tile(np.arange(counts[0]), len(counts))
    return runs, np.arange(len(runs)) - (np.cumsum(counts) - counts)[runs]


def merge(major: Ints, minor: Ints, values: Floats, width: int) -> tuple[Ints, Ints, Floats]:
    """Sort entries by (major, minor), add up repeats and leave out zeros."""
    keys = major.astype(np.int64, copy=False) * width + minor
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], values[order]
    fresh = keys[1:] != keys[:-1]
    if not fresh.all():
        firsts = np.flatnonzero(np.concatenate(([True], fresh)))
        order, values = order[firsts], np.add.reduceat(values, firsts)
    if not values.all():
        order, values = order[values != 0], values[values != 0]
    return major[order], minor[order], values


def _pairs(one: Terms, other: Terms, count: int) -> Terms:
    owners = np.arange(count) if one.owners is None else one.owners
    others = np.arange(count) if other.owners is None else other.owners
    sizes = np.bincount(others, minlength=count)
    limits.enforce("problem-size", sizes[owners].sum(dtype=float), "a product of two sums")
    mine, rank = ragged(sizes[owners])
    theirs = np.argsort(others, kind="stable")[(np.cumsum(sizes) - sizes)[owners[mine]] + rank]
    factors = multiply(pick(one.factors, mine), pick(other.factors, theirs))
    return Terms(owners[mine], one.columns[mine], factors, other.columns[theirs])


def _is_zero(numbers: Numbers) -> bool:
    return not isinstance(numbers, np.ndarray) and numbers == 0
