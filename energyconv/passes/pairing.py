"""Find a name again after a format has changed its case or punctuation."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection


def normalised(name: str) -> str:
    """Return what is left of a name without case and punctuation."""
    return re.sub(r"[\W_]+", "", name).lower()


def paired(mine: Collection[str], theirs: Collection[str]) -> dict[str, str]:
    """Pair equal names, and then those that differ only in case and punctuation."""
    pairs = {name: name for name in mine if name in theirs}
    left, right = ([name for name in each if name not in pairs] for each in (mine, theirs))
    counts = Counter(map(normalised, left + right))
    others = {normalised(name): name for name in right if counts[normalised(name)] == 2}
    return pairs | {name: others[normalised(name)] for name in left if normalised(name) in others}
