"""Recognise GBOML by its block words."""

from __future__ import annotations

import re

from energyconv.reading import Sample

_COMMENT = re.compile(r"//.*")
_OPENING = re.compile(r"[\s\ufeff]*#(TIMEHORIZON|GLOBAL|NODE|HYPEREDGE|LINK)\b")
_BLOCK_WORD = re.compile(r"^[ \t]*#(TIMEHORIZON|NODE|HYPEREDGE|VARIABLES|CONSTRAINTS)\b", re.M)
_DOCUMENTS = (".md", ".rst", ".py", ".yml", ".yaml", ".html", ".ipynb", ".tex")


def sniff(sample: Sample) -> int:
    text, suffix = _COMMENT.sub("", sample.text), sample.path.suffix.lower()
    if suffix in _DOCUMENTS or sample.path.is_dir():
        return 0
    if _OPENING.match(text):
        return 95
    return 50 if suffix == ".gboml" or len(set(_BLOCK_WORD.findall(text))) > 1 else 0
