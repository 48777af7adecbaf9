"""The cut files of the long-term models, which know reservoirs by their module numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from energyconv.ir.flat import Floats
from energyconv_shop import codes
from energyconv_shop.document.case import Curve, Key
from energyconv_shop.reader.ascii.merging import Merger
from energyconv_shop.reader.ascii.records import Line, Record

# The files count in thousands, in hundredths per m3, and in hundredths per kWh.
_MONEY, _PER_MM3, _PER_MWH = 1000.0, 1e4, 10.0


def name_modules(merger: Merger, record: Record) -> None:
    for line in record.body:
        module = line.require(2, "a line of NAMELIST").whole(1, "the module number")
        merger.modules.setdefault(module, []).append(Key("reservoir", line.words[0]))


def name_tagged_modules(merger: Merger, record: Record) -> None:
    """The tag 2 marks a module, 3 a reservoir of the last module, and any other a comment."""
    names = None
    for words, place in record.body:
        line = Line(" ".join(words).replace(",", " ", 1).split(), place)
        if line.words[:1] == ["2"]:
            names = merger.modules.setdefault(line.whole(1, "the module number"), [])
        elif line.words[:1] == ["3"]:
            if names is None:
                raise line.fault("this name comes before any module number")
            names.append(Key("reservoir", line.word(1, "the name")))


def order_modules(merger: Merger, record: Record) -> None:
    pairs = [(x.whole(0, "the order"), x.whole(1, "the module number")) for x in record.body]
    merger.cut_order = [module for order, module in sorted(pairs) if order]


def plain_cuts(merger: Merger, record: Record) -> None:
    """Sets of cuts up to a -1, each of which ends with its modules."""
    cells = record.cells()
    while (count := _take(cells, 1, record)[0]) != -1:
        size = _take(cells, 1, record)[0]
        if min(count, size) < 1 or count % 1 or size % 1:
            raise record.head.fault(f"a set of {record} must start with its cuts and its modules")
        width = int(size)
        table = _take(cells, int(count) * (2 + 2 * width), record).reshape(int(count), -1)
        modules = _take(cells, 2 * width, record)[width:].astype(int).tolist()
        _add_group(merger, record, modules, {0.0: table[:, 1:]})


def price_cuts(merger: Merger, record: Record) -> None:
    """A line for each cut: price level, value, the modules' pairs, and the inflows' factors."""
    size, levels = len(merger.cut_order), dict[float, list[Floats]]()
    for line in (line for line in record.body if line.words != ["-1"]):
        if (count := line.whole(2, "the number of modules")) != size:
            raise line.fault(f"the cut has {count} modules, and CUTORDER lists {size}")
        line.require(4 + 2 * size + line.whole(3 + 2 * size, "the number of inflows"), "the cut")
        row = np.array([line.number(k, "a value of the cut") for k in range(len(line.words))])
        pairs = row[3 : 3 + 2 * size].reshape(size, 2)
        levels.setdefault(row[0] * _PER_MWH, []).append(np.append(row[1], pairs.T))
        if row[4 + 2 * size :].any():
            merger.leave_out(f"the dependence on inflow in {record}", record.head)
    _add_group(merger, record, merger.cut_order, {p: np.array(rows) for p, rows in levels.items()})


def _add_group(
    merger: Merger, record: Record, modules: Sequence[int], levels: Mapping[float, Floats]
) -> None:
    """A row of a table has the cut's value, then its slopes, then its volumes in percent."""
    head, case = record.head, merger.case
    if unnamed := [str(module) for module in modules if module not in merger.modules]:
        message = f"no NAMELIST has the modules {', '.join(unnamed)}, which the cuts leave out"
        merger.log.warn(codes.BAD_ASCII, message, head.place)
    lakes = {key: k for k, module in enumerate(modules) for key in merger.modules.get(module, ())}
    group = merger.mention("cut_group", f"cuts_{len(case.of_kind('cut_group')) + 1}", head)
    rhs = tuple(Curve(np.zeros(len(t)), t[:, 0] * _MONEY, price) for price, t in levels.items())
    merger.set(group, head, rhs=rhs)
    for key, k in lakes.items():
        full = case.objects[key].attributes.get("max_vol") if key in case.objects else None
        if not isinstance(full, float):
            raise head.fault(f"cuts are in percent of 'max_vol', and no file gives that of {key}")
        curves = tuple(
            Curve(t[:, 1 + len(modules) + k] * full / 100, t[:, 1 + k] * _PER_MM3, price)
            for price, t in levels.items()
        )
        merger.set(key, head, water_value_input=curves)
        merger.connect(key, group, head)


def _take(cells: Iterator[Line], count: int, record: Record) -> Floats:
    numbers = [c.number(0, "a value of a cut") for _, c in zip(range(count), cells, strict=False)]
    if len(numbers) < count:
        raise [record.head, *record.body][-1].fault(f"{record} ends before its closing -1")
    return np.array(numbers)
