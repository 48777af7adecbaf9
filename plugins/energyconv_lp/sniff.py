"""Recognise LP and MPS text."""

from __future__ import annotations

import re

from energyconv.reading import Sample

_SENSE = re.compile(r"\s*(?:minimi[sz]e|maximi[sz]e|minimum|maximum|min|max)(?!\S)", re.I)
_LP_SECTION = re.compile(
    r"(?<!\S)(?:subject\s+to|such\s+that|st|s\.t\.|st\.|bounds)(?![^\s:])|^end\s*\Z", re.I | re.M
)
_LP_TERMS = re.compile(r"(?:[+-]\s*[\d.eE+-]*\s*[A-Za-z_][^\s+-]*\s+){3}")
_NO_OBJECTIVE = re.compile(r"\s*(?:subject\s+to|such\s+that|st|s\.t\.)[ \t]*\n", re.I)
_LP_END = re.compile(r"^end\s*\Z", re.I | re.M)
_MPS_START = re.compile(r"\s*(?:NAME|ROWS|OBJSENSE|OBJNAME)(?!\S)", re.I)
_MPS_ROWS = re.compile(r"^[ \t]*ROWS[ \t]*\n\s*(?:[NGLE]\s|COLUMNS)", re.I | re.M)


def sniff_lp(sample: Sample) -> int:
    text = re.sub(r"\\.*", "", sample.text)
    # An objective that lists every column can fill the whole sample.
    if _SENSE.match(text) and (_LP_SECTION.search(text) or _LP_TERMS.search(text[:2000])):
        return 95
    if _NO_OBJECTIVE.match(text) and _LP_END.search(text):
        return 80
    return 50 if _is_named(sample, ".lp") else 0


def sniff_mps(sample: Sample) -> int:
    text = re.sub(r"(?m)^\*.*", "", sample.text)
    if _MPS_START.match(text) and _MPS_ROWS.search(text):
        return 95
    return 50 if _is_named(sample, ".mps") else 0


def _is_named(sample: Sample, suffix: str) -> bool:
    return bool(sample.head) and sample.path.name.lower().removesuffix(".gz").endswith(suffix)
