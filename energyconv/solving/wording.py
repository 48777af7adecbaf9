"""Name a row or a column in the terms of the source."""

from __future__ import annotations

from energyconv.compile import Label


def describe(label: Label) -> str:
    """For example `'balance' of 'north' at step 3, scenario 1`."""
    axes = {"step": label.step, "index": label.index, "scenario": label.scenario}
    position = ", ".join(f"{axis} {at}" for axis, at in axes.items() if at is not None)
    return f"'{label.name}' of '{label.node}'" + (f" at {position}" if position else "")


def label_json(label: Label) -> dict[str, object]:
    file, line = label.place[:2] if label.place else (None, None)
    fields = {name: value for name, value in vars(label).items() if name != "place"}
    return {**fields, "file": file, "line": line}
