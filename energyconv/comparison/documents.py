"""Compare the parsed sources that data-only formats keep beside their equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir import System


def same_documents(a: System, b: System) -> bool:
    """True proves that both sources say the same, the parts without equations included."""
    mine, theirs = (each.document(a.format or "") for each in (a, b))
    return mine is not None and _equal(mine, theirs)


def _equal(one: Any, other: Any) -> bool:
    """Compare by content, whatever the places in the files."""
    if isinstance(one, Place) or one is other:
        return True
    if type(one) is not type(other):
        return False
    if is_dataclass(one):
        return all(_equal(getattr(one, x.name), getattr(other, x.name)) for x in fields(one))
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    if isinstance(one, np.ndarray | float):
        return np.array_equal(one, other, equal_nan=np.asarray(one).dtype.kind == "f")
    return bool(one == other)
