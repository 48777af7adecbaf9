"""Recognise LP and MPS text, and the solution files of solvers."""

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
_SOLUTIONS = {
    "highs": r"Model status\s",
    "highs-pretty": r"Columns\s+Index +Status",
    "scip": r"(?>#.*\s+)*+(?:solution status:|objective value:|no solution available|=obj=)",
    "cbc": r"[A-Z][^\n]{0,80} - objective value",
    "glpk-report": r"Problem: .*\s+Rows: ",
    "glpk-values": r"(?>c(?: .*)?\s+)*+s (?:bas|ipt|mip) |c Problem: ",
    "gurobi-json": r'\{\s*"SolutionInfo"|\{(?s:.*)"VarName"',
    "cplex": r"(?:<\?.*?\?>\s*)?<CPLEXSolution",
    "gurobi": r"# (?:Solution|Objective value)|(?>#.*\s+)*+\S+[ \t]+[-+.\d][-+.\deE]*[ \t\r]*\n",
}


def sniff_solution(sample: Sample) -> int:
    """Bare pairs of a name and a number, which Gurobi writes, may well be something else."""
    return {None: 0, "gurobi": 40}.get(solution_style(sample.text), 95)


def solution_style(text: str) -> str | None:
    start = text.lstrip("\ufeff \t\r\n")
    return next((name for name, each in _SOLUTIONS.items() if re.match(each, start)), None)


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
