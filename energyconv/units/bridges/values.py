"""The value of the last water, for a target that has one set of cuts for each river system."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np

from energyconv.ir.graphs import connected_sets
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.tables import table
from energyconv.units.plant import Cuts, Reservoir, Term, Waterway

_MOST_CUTS = 1000
"""A sum of values needs the product of their numbers of cuts, which nobody can work on."""


def linked_sets(sets: Iterable[Sequence[str]]) -> list[list[str]]:
    """Merge the sets that share a name. Names keep the order in which they first come."""
    linked: dict[str, list[str]] = {}
    for first, *others in sets:
        linked.setdefault(first, []).extend(others)
        for name in others:
            linked.setdefault(name, []).append(first)
    rank = {name: number for number, name in enumerate(linked)}
    return [sorted(x, key=rank.__getitem__) for x in connected_sets(linked, linked.__getitem__)]


def end_value_to_cuts(bench: Bench, lake: Reservoir) -> None:
    """A concave curve is the least of the lines through its segments."""
    if not lake.end_value:
        return
    widths, slopes = np.array(lake.end_value).T
    volumes, values = (np.append(0, np.cumsum(each[:-1])) for each in (widths, widths * slopes))
    data = {"constants": values - slopes * volumes, "slopes": slopes[:, None]}
    purpose = "the value of the last water of {} and its river system"
    bench.add(Cuts, lake, "water_value", purpose, reservoirs=(lake.name,), **data)
    last = np.where(bench.step == bench.steps - 1, 0.0, -inf)
    bench.change(lake, end_value=(), min_volume=np.maximum(table(lake.min_volume), last))


def add_up_cuts(bench: Bench) -> None:
    """The cuts of a river system become one set: each sum of one cut from each.

    A set that would make too many becomes a column and rows: `value <= constant + slopes . V`.
    """
    valued = [each for each in bench.of(Cuts) if each.reservoirs]
    courses = ([x for x in (way.origin, way.destination) if x] for way in bench.of(Waterway))
    systems = linked_sets([*filter(None, courses), *(each.reservoirs for each in valued)])
    system_of = {name: number for number, names in enumerate(systems) for name in names}
    sums: dict[int, Cuts] = {}
    for cuts in sorted(valued, key=lambda each: each.name in bench.auxiliary):
        first = sums.setdefault(system := system_of[cuts.reservoirs[0]], cuts)
        counts = len(first.constants), len(cuts.constants)
        if first is cuts:
            continue
        if counts[0] * counts[1] > max(_MOST_CUTS, *counts):
            _cuts_to_rows(bench, cuts)
        else:
            sums[system] = _sum(bench, first, cuts)
        bench.remove(cuts)
    for cuts in (each for each in bench.of(Cuts) if not each.reservoirs):
        bench.constant -= float(cuts.constants.min())
        bench.remove(cuts)


def _sum(bench: Bench, one: Cuts, other: Cuts) -> Cuts:
    rows, columns = np.indices((len(one.constants), len(other.constants))).reshape(2, -1)
    return bench.change(
        one,
        reservoirs=one.reservoirs + other.reservoirs,
        constants=one.constants[rows] + other.constants[columns],
        slopes=np.hstack([one.slopes[rows], other.slopes[columns]]),
    )


def _cuts_to_rows(bench: Bench, cuts: Cuts) -> None:
    value = bench.column(cuts, "earnings", lower=-inf, cost=-1.0, single=True)
    last = 1.0 * (bench.step == bench.steps - 1)
    for k, (constant, slopes) in enumerate(zip(cuts.constants, cuts.slopes, strict=True), start=1):
        terms = (Term(x, "level", -m * last) for x, m in zip(cuts.reservoirs, slopes, strict=True))
        bench.row(cuts, f"cut_{k}", [value, *terms], -inf, constant, single=True)
