"""Small problems, stated as LP text."""

import tempfile
from pathlib import Path

import numpy as np

import energyconv


def system_of(text, format="lp", **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"m.{format}")
        path.write_text(text, encoding="utf-8")
        return energyconv.read(path, format=format, **options)


def lp(objective, rows="", rest=""):
    return system_of(f"{objective}\nSubject To\n{rows}\n{rest}\nEnd\n")


def codes_of(result):
    return [each.code for each in result.diagnostics]


def market_split(rows=5, columns=45):
    """An integer problem that has solutions at once, and takes hours to prove one optimal."""
    weights = np.random.default_rng(1).integers(1, 100, (rows, columns))
    terms = [" ".join(f"+ {w} x{k}" for k, w in enumerate(row)) for row in weights]
    lines = [f"r{r}: {terms[r]} + p{r} - q{r} = {weights[r].sum() // 2}" for r in range(rows)]
    misses = " ".join(f"+ p{r} + q{r}" for r in range(rows))
    binaries = " ".join(f"x{k}" for k in range(columns))
    return "\n".join(["Minimize", misses, "Subject To", *lines, "Binary", binaries, "End\n"])
