"""Name a row or a column in the terms of the source."""

from __future__ import annotations

import numpy as np

from energyconv.compile import Label, Problem

_MOST_TERMS = 4


def describe(label: Label) -> str:
    """For example `'balance' of 'north' at step 3, scenario 1`."""
    axes = {"step": label.step, "index": label.index, "scenario": label.scenario}
    position = ", ".join(f"{axis} {at}" for axis, at in axes.items() if at is not None)
    return f"'{label.name}' of '{label.node}'" + (f" at {position}" if position else "")


def label_json(label: Label) -> dict[str, object]:
    file, line = label.place[:2] if label.place else (None, None)
    fields = {name: value for name, value in vars(label).items() if name != "place"}
    return {**fields, "file": file, "line": line}


def row_text(problem: Problem, row: int) -> str:
    """Spell a row with its data, such as `market.p[3] - 2 pump.p[3] = 70`."""
    first, last = problem.starts[row : row + 2]
    terms, owner = [], problem.row_label(row).node
    for entry in range(first, min(last, first + _MOST_TERMS)):
        value, label = problem.values[entry], problem.column_label(problem.indices[entry])
        size = "" if abs(value) == 1 else f"{abs(value):.10g} "
        at = "".join(f"[{each}]" for each in (label.step, label.index) if each is not None)
        name = label.name if label.node == owner else f"{label.node}.{label.name}"
        terms.append(f"{'-' if value < 0 else '+'} {size}{name}{at}")
    left = " ".join(terms).removeprefix("+ ") or "0"
    if (more := last - first - _MOST_TERMS) > 0:
        left += f" and {more:,} more terms"
    lower, upper = problem.row_lower[row], problem.row_upper[row]
    if lower == upper and np.isfinite(lower):
        return f"{left} = {lower:.10g}"
    if upper == np.inf:
        return f"{left} >= {lower:.10g}"
    return ("" if lower == -np.inf else f"{lower:.10g} <= ") + f"{left} <= {upper:.10g}"
