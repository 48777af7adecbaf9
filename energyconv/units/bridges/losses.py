"""What has no construction. Each item is changed as little as will do, and recorded as a loss."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.tables import table
from energyconv.units.bridges.thermal import has_memory, with_a_past
from energyconv.units.plant import Column, Flow, Row


def drop_wrap_round(bench: Bench, unit: Flow) -> None:
    """A whole commitment that goes round the horizon starts freely at step 0 instead."""
    trait = unit.commitment
    if trait is not None and trait.integer and trait.cyclic and has_memory(trait):
        message = f"the commitment of {bench.describe(unit)} does not wrap round the horizon"
        bench.lose(unit, "wrap-round of commitment", message)
        opened = with_a_past(bench, replace(trait, min_up=1))
        bench.change(unit, commitment=replace(opened, min_up=trait.min_up))


def drop_row(bench: Bench, row: Row) -> None:
    """A row is left out."""
    bench.lose(row, "constraint", f"{bench.describe(row)} is left out")
    bench.remove(row)


def drop_column(bench: Bench, column: Column) -> None:
    """A column that no row reads is at its cheaper limit. Without such a limit it is left out."""
    cost = table(column.cost)
    lower, upper = table(column.lower), table(column.upper)
    if column.integer:
        lower, upper = np.ceil(lower), np.floor(upper)
    paid = np.where(cost > 0, cost * lower, np.where(cost < 0, cost * upper, 0.0))
    if (paid == -inf).any():
        bench.lose(column, "cost", f"{bench.describe(column)} is left out")
    else:
        bench.constant += bench.expected(paid) / (bench.steps if column.single else 1)
    bench.remove(column)
