"""Semi-continuous columns and special ordered sets, restated exactly with binary columns.

A *switched* column x keeps to `l s <= x <= u s`, where s is a sum of new binaries.

    semi-continuous   s is the column's own binary: x is 0, or between l and u
    SOS1              each member has a binary, and at most one of them is 1
    SOS2              each pair of neighbours has one, and at most one of them is 1

So l and u must be finite. They are the column's bounds, or those that the rows imply.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.diagnostics import Diagnostic, Place
from energyconv.ir import Flat
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv_lp import codes

_ROUNDS = 8
"""How many rows a bound is followed through."""


class OrderedSet(NamedTuple):
    """At most `width` members are not 0, and those are neighbours in the order of `weights`."""

    name: str
    width: int
    weights: dict[int, float]
    locate: Callable[[], Place]


class Restatement:
    """Gathers the new columns and rows. `obstacles` names what has no exact form."""

    def __init__(self, flat: Flat, semi: Iterable[int]) -> None:
        self._flat, self.obstacles = flat, list[Diagnostic]()
        self._lower, self._upper = flat.lower.copy(), flat.upper.copy()
        columns = list(semi)
        self._lower[columns] = np.minimum(flat.lower[columns], 0)
        self._upper[columns] = np.maximum(flat.upper[columns], 0)
        self._least, self._most = _implied(replace(flat, lower=self._lower, upper=self._upper))
        self._column_namer = Namer(str, flat.column_names)
        self._row_namer = Namer(str, flat.row_names)
        self._binaries: list[str] = []
        self._rows: dict[str, tuple[dict[int, float], float, float]] = {}

    def add_semi(self, column: int, locate: Callable[[], Place]) -> None:
        flat, name = self._flat, self._flat.column_names[column]
        lower, upper = flat.lower[column], flat.upper[column]
        if lower <= 0 <= upper:
            return
        kind = "semi-integer" if flat.integer[column] else "semi-continuous"
        if self._is_bounded(column, f"the {kind} variable '{name}'", locate):
            lower = lower if np.isfinite(lower) else self._least[column]
            upper = upper if np.isfinite(upper) else self._most[column]
            self._switch(name, column, [self._binary(f"{name}_on")], lower, upper)

    def add_set(self, group: OrderedSet) -> None:
        members, names = sorted(group.weights, key=group.weights.__getitem__), self._names
        owner = f"of the SOS{group.width} set '{group.name}'"
        if len(members) <= group.width or not all(
            self._is_bounded(each, f"the member '{names[each]}' {owner}", group.locate)
            for each in members
        ):
            return
        firsts = members[: len(members) - group.width + 1]
        binaries = [self._binary(f"{group.name}_{names[each]}_on") for each in firsts]
        self._row(group.name, dict.fromkeys(binaries, 1.0), -np.inf, 1.0)
        for rank, column in enumerate(members):
            own = binaries[max(rank - group.width + 1, 0) : rank + 1]
            ends = min(self._least[column], 0), max(self._most[column], 0)
            self._switch(f"{group.name}_{names[column]}", column, own, *ends)

    def flat(self) -> Flat:
        flat, zeros = self._flat, np.zeros(len(self._binaries))
        terms = [row for row, _, _ in self._rows.values()]
        ends = np.cumsum(list(map(len, terms)), dtype=flat.starts.dtype)
        columns = np.array([column for row in terms for column in row], dtype=flat.indices.dtype)
        return replace(
            flat,
            lower=np.append(self._lower, zeros),
            upper=np.append(self._upper, zeros + 1),
            integer=np.append(flat.integer, zeros == 0),
            cost=np.append(flat.cost, zeros),
            row_lower=np.append(flat.row_lower, [side for _, side, _ in self._rows.values()]),
            row_upper=np.append(flat.row_upper, [side for _, _, side in self._rows.values()]),
            starts=np.append(flat.starts, flat.starts[-1] + ends),
            indices=np.append(flat.indices, columns),
            values=np.append(flat.values, [value for row in terms for value in row.values()]),
            column_names=[*flat.column_names, *self._binaries],
            row_names=[*flat.row_names, *self._rows],
        )

    @property
    def _names(self) -> Sequence[str]:
        return self._flat.column_names

    def _is_bounded(self, column: int, what: str, locate: Callable[[], Place]) -> bool:
        for side, bound in (("lower", self._least[column]), ("upper", self._most[column])):
            if np.isinf(bound):
                message = f"{what} has no {side} bound, so the model cannot be solved or converted"
                hint = "with finite bounds it is restated exactly with binary variables"
                self.obstacles.append(Diagnostic.error(codes.UNSUPPORTED, message, locate(), hint))
                return False
        return True

    def _binary(self, name: str) -> int:
        self._binaries.append(self._column_namer.claim(name))
        return self._flat.column_count + len(self._binaries) - 1

    def _switch(self, name: str, column: int, on: list[int], lower: float, upper: float) -> None:
        """A side of 0 needs no row where the column's own bound says the same."""
        for suffix, end, bound, sides in (
            ("lo", lower, self._lower[column], (0.0, np.inf)),
            ("up", upper, self._upper[column], (-np.inf, 0.0)),
        ):
            if end or bound:
                terms = {column: 1.0} | dict.fromkeys(on if end else (), -end)
                self._row(f"{name}_{suffix}", terms, *sides)

    def _row(self, name: str, terms: dict[int, float], lower: float, upper: float) -> None:
        self._rows[self._row_namer.claim(name)] = terms, lower, upper


def _implied(flat: Flat) -> tuple[Floats, Floats]:
    """Return the bounds, with each infinite one replaced by any that the rows imply."""
    lower, upper, rows = flat.lower, flat.upper, flat.entry_rows()
    columns, values, rising = flat.indices, flat.values, flat.values > 0

    def room(sides: Floats, ends: Floats, endless: float) -> Floats:
        """What a side leaves for each entry's column, with the row's other terms at `ends`."""
        open_ended = np.isinf(ends)
        terms = values * np.where(open_ended, 0, ends)
        others_open = np.bincount(rows, open_ended)[rows] > open_ended
        others = np.bincount(rows, terms)[rows] - terms
        return np.where(others_open, endless, sides[rows] - others) / values

    for _ in range(_ROUNDS if len(values) else 0):
        ends = lower[columns], upper[columns]
        below = room(flat.row_upper, np.where(rising, *ends), np.inf)
        above = room(flat.row_lower, np.where(~rising, *ends), -np.inf)
        least, most = lower.copy(), upper.copy()
        np.maximum.at(least, columns, np.where(rising, above, below))
        np.minimum.at(most, columns, np.where(rising, below, above))
        lower = np.where(np.isinf(lower), least, lower)
        upper = np.where(np.isinf(upper), most, upper)
    return lower, upper
