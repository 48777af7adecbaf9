"""Name the outputs of a batch."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path


def distinct_names(sources: Sequence[Path]) -> list[str]:
    """Name outputs by stem; where stems agree, by as much of the path as tells them apart."""
    paths = [Path(os.path.abspath(source)) for source in sources]  # noqa: PTH100 (keeps links)
    stems = [
        path.name if path.is_dir() else Path(re.sub(r"(?i)\.gz$", "", path.name)).stem
        for path in paths
    ]
    names = stems
    for depth in range(1, max(len(path.parts) for path in paths)):
        counts = Counter(name.lower() for name in names)
        names = [
            name
            if counts[name.lower()] == 1
            else "-".join(path.parts[1:][-depth:]).replace(".", "-")
            for name, path in zip(names, paths, strict=True)
        ]
    counts = Counter(name.lower() for name in names)
    return [name if counts[name.lower()] == 1 else f"{name}-{k}" for k, name in enumerate(names)]
