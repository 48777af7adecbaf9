"""The solution files of HiGHS, SCIP, CBC and GLPK."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from energyconv_lp.solving.listing import Entries, Listing, Table, Text

_HIGHS_WORDS = re.compile(r"(?:BS|LB|UB|FX|FR|NB|Continuous|Integer|Semi-\w+)")
_GLPK_LINE = re.compile(rb"^ *\d+ (?:(\S{13,})\r?\n {19}|(.{12})) ([^\r\n]*)", re.M)
_GLPK_ACTIVITY, _GLPK_MARGINAL = slice(3, 16), slice(45, 58)
_GLPK_SOLVED = (b"OPTIMAL", b"FEASIBLE", b"INTEGER OPTIMAL", b"INTEGER NON-OPTIMAL")


def highs(text: Text) -> Listing:
    """The raw style, which is the default, and the sparse one."""
    head = text.need(rb"^# Primal solution values\s+(\w+)\s", "the values")
    if head[1] == b"None":
        raise text.without_solution(text.need(rb"^Model status\s+(.*)", "the status")[1])
    objective = text.need(rb"^Objective (\S+)\s", "the objective", head.end())
    columns, end, sparse = _highs_section(text, b"Columns", objective.end())
    found = Listing(columns, None, text.number(objective[1], objective.start()), sparse, 13)
    if sparse:
        return found
    duals = text.need(rb"# Dual solution values\s+(\w+)\s", "the duals", end)
    if duals[1] != b"None":
        rows, end, _ = _highs_section(text, b"Rows", duals.end())
        found = replace(found, rows=rows)
    _check_highs_basis(text, end)
    return found


def _highs_section(text: Text, title: bytes, start: int) -> tuple[Entries, int, bool]:
    what = f"its {title.decode().lower()}"
    head = text.need(rb"# %b (-?\d+)( sparse)?" % title, what, start)
    end = text.data.find(b"\n# ", head.end())
    stop = len(text.data) if end < 0 else end
    count, sparse = abs(int(head[1])), head[1].startswith(b"-") or bool(head[2])
    if (pairs := text.plain_pairs(head.end(), stop)) and len(pairs.values) == count:
        return pairs, stop, sparse
    table = Table(text, head.end(), stop)
    if len(table) != count:
        sign = f"it has {len(table):,} of {what}, not {count:,}"
        raise text.cut_short(sign) if end < 0 else text.fault(sign, head.start())
    table.expect(table.sizes == 2 + sparse, "a name and a value")
    return table.entries(0, 1), stop, sparse


def _check_highs_basis(text: Text, start: int) -> None:
    """The basis is not used, but a file that ends within it is not what HiGHS wrote."""
    basis = text.need(rb"# Basis\s+(.*)\s+(None|Valid)", "the basis", start)
    if basis[2] == b"Valid":
        rows = text.need(rb"# Rows (\d+)", "the end of the basis", basis.end())
        if b"v1" not in basis[1] and text.data.count(b"\n", rows.end()) < int(rows[1]):
            raise text.cut_short("it ends within the basis")


def highs_pretty(text: Text) -> Listing:
    status = text.need(rb"^Model status: (.*)", "the status")
    if not (objective := text.find(rb"^Objective value: (\S+)", status.end())):
        raise text.without_solution(status[1])
    middle = text.need(rb"^Rows\s", "the rows").start()
    columns = _pretty_entries(text, 0, middle, 2)
    if not len(columns.values) or status[1].strip() in (b"Infeasible", b"Unbounded"):
        raise text.without_solution(status[1])
    rows = _pretty_entries(text, middle, status.start(), 3)
    value = text.number(objective[1], objective.start())
    return Listing(columns, rows if len(rows.values) else None, value, digits=6)


def _pretty_entries(text: Text, start: int, stop: int, field: int) -> Entries:
    """The numbers of a line are its lower and upper limit, its value, and perhaps its dual."""
    pairs = []
    for line in re.compile(rb"^ *\d+ +(\S.*)", re.M).finditer(text.data, start, stop):
        *words, name = line[1].decode().split() or [""]
        numbers = [word for word in words if not _HIGHS_WORDS.fullmatch(word)]
        if len(numbers) > field:
            pairs.append((name, text.number(numbers[field], line.start())))
    return Entries.of(pairs)


def scip(text: Text) -> Listing:
    if not (objective := text.find(rb"^(?:objective value:|=obj=) *(\S+)")):
        raise text.without_solution(text.need(rb"^(?:solution status:)?(.+)", "the values")[1])
    table = Table(text, objective.end())
    table.drop_comments()
    with_costs = b"(obj:" in text.data
    table.expect(table.sizes >= 2 + with_costs, "a name and a value, as the others are")
    if with_costs and not text.data.rstrip().endswith(b")"):
        raise text.cut_short("its last line is not whole")
    return Listing(table.entries(0, 1), None, text.number(objective[1], objective.start()), True)


def cbc(text: Text) -> Listing:
    """With `printingOptions all` the rows come first, and then the numbering starts again."""
    head = text.need(rb"\A\s*(.*?) - objective value +(\S+)", "the objective")
    if not head[1].startswith((b"Optimal", b"Stopped")) or b"no integer solution" in head[1]:
        raise text.without_solution(head[1])
    table = Table(text, head.end())
    marked = np.asarray(table.sizes == 5, dtype=np.intp)  # `**` leads a line that is infeasible.
    table.expect(table.sizes == 4 + marked, "a number, a name, a value and a dual")
    again = np.flatnonzero(np.diff(table.numbers(marked)) <= 0) + 1
    first = int(again[0]) if len(again) else 0
    names, values, duals = table.words(marked + 1), *map(table.numbers, (marked + 2, marked + 3))
    rows = Entries(names[:first], duals[:first]) if first else None
    objective = text.number(head[2], head.start(2))
    return Listing(Entries(names[first:], values[first:]), rows, objective, not first, 8)


def glpk_report(text: Text) -> Listing:
    """What `glpsol --output` writes. A long name has a line of its own."""
    objective = _glpk_objective(text)
    middle = text.need(rb"^ +No\. +Column name", "the columns").start()
    end = text.need(rb"^End of output", "'End of output'", middle).start()

    def entries(start: int, stop: int, field: slice) -> Entries:
        pairs = []
        for line in _GLPK_LINE.finditer(text.data, start, stop):
            word = line[3][field].strip().replace(b"< eps", b"") or b"0"
            pairs.append(((line[1] or line[2]).strip().decode(), text.number(word, line.start())))
        return Entries.of(pairs)

    rows = entries(0, middle, _GLPK_MARGINAL) if b"Marginal" in text.data[:middle] else None
    return Listing(entries(middle, end, _GLPK_ACTIVITY), rows, objective, digits=6)


def glpk_values(text: Text) -> Listing:
    """What `glpsol --write` writes, which has no names."""
    _glpk_objective(text)
    head = text.need(rb"^s (bas|ipt|mip) \d+ \d+ [a-z ]+ (\S+)", "the values")
    end = text.need(rb"^e o f", "'e o f'", head.end()).start()
    middle = (text.find(rb"^j ", head.end()) or text.need(rb"^e o f", "its end")).start()
    size, value = {b"bas": (5, 3), b"ipt": (4, 2), b"mip": (3, 2)}[head[1]]
    rows, columns = Table(text, head.end(), middle), Table(text, middle, end)
    for table in (rows, columns):
        table.expect(table.sizes == size, f"{size} words")
    duals = None if head[1] == b"mip" else Entries(None, rows.numbers(value + 1))
    objective = text.number(head[2], head.start(2))
    # HiGHS lists the objective too in this style: first or last, as the model's file has it.
    levels = rows.numbers(value)
    cost_row = next((k for k in (0, -1) if len(levels) and np.isclose(levels[k], objective)), None)
    values = Entries(None, columns.numbers(value))
    return Listing(values, duals, objective, digits=13, cost_row=cost_row)


def _glpk_objective(text: Text) -> float | None:
    status = text.find(rb"^(?:c )?Status: +(.*\S)")
    if status and status[1] not in _GLPK_SOLVED:
        raise text.without_solution(status[1])
    found = text.find(rb"^(?:c )?Objective: .*?(\S+) \(M")
    return text.number(found[1], found.start()) if found else None
