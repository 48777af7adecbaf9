"""Lines as SHOP objects. An AC line has distribution factors there, and no susceptance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from energyconv import limits
from energyconv.ir.graphs import connected_sets
from energyconv.units.plant import Line
from energyconv_shop.document.case import Key
from energyconv_shop.writer.native.builder import CaseBuilder

_SINGULAR = 1e12
"""The condition number above which a matrix has no usable inverse."""


def add_line(builder: CaseBuilder, line: Line) -> None:
    table = builder.plant.table
    least, efficiency = table(line.min_flow), table(line.efficiency)
    if line.branches or line.delay:
        builder.refuse(line, "more than two ends, or a delay")
    if line.ramps or line.commitment or line.soft_limits:
        builder.drop(line, "ramp, commitment or soft limit on a line")
    loss = 1 - float(efficiency.max())
    varies = efficiency.min() != efficiency.max()
    if varies or loss < 0 or (loss > 0 and least.any()):
        builder.refuse(
            line,
            "an efficiency that varies, is above 1, or applies to a flow that cannot start from 0",
        )
    forward = (table(line.max_flow) > 0) * table(line.cost)
    backward = (least < 0) * table(line.backward_cost)
    if forward.any() or backward.any():
        builder.drop(line, "cost on a line's flow")
    key = builder.add(
        "ac_line" if line.susceptance else "dc_line",
        line.name,
        max_forward_flow=builder.series(line.max_flow),
        max_backward_flow=builder.series(-least),
        loss_factor_linear=loss or None,
    )
    builder.connect(Key("busbar", line.start), key)
    builder.connect_to_bus(key, line.end)


def add_distribution_factors(builder: CaseBuilder) -> None:
    """The flow on each line per MW that a bus injects and the first bus of its grid takes out."""
    for buses, lines in _grids([line for line in builder.plant.of(Line) if line.susceptance]):
        limits.enforce("problem-size", len(buses) * len(lines), "the distribution factors")
        incidence = np.zeros((len(lines), len(buses)))
        for row, line in enumerate(lines):
            incidence[row, [buses[line.start], buses[line.end]]] = 1, -1
        flows = np.array([[line.susceptance] for line in lines]) * incidence[:, 1:]
        laplacian = incidence[:, 1:].T @ flows
        if np.linalg.cond(laplacian) > _SINGULAR:
            builder.refuse(lines[0], "a grid whose susceptances do not determine its flows")
            continue
        factors = np.pad(np.linalg.solve(laplacian, flows.T), ((1, 0), (0, 0))).round(14) + 0.0
        names = [line.name for line in lines]
        for bus, row in zip(buses, factors.tolist(), strict=True):
            builder.add("busbar", bus, ptdf=dict(zip(names, row, strict=True)))


def _grids(lines: list[Line]) -> Iterator[tuple[dict[str, int], list[Line]]]:
    """Yield each connected set of lines, with its buses numbered."""
    touching: dict[str, dict[Line, str]] = {}
    for line in lines:
        touching.setdefault(line.start, {})[line] = line.end
        touching.setdefault(line.end, {})[line] = line.start
    for buses in connected_sets(touching, lambda bus: touching[bus].values()):
        inside = dict.fromkeys(line for bus in buses for line in touching[bus])
        yield {bus: number for number, bus in enumerate(buses)}, list(inside)
