"""Curves as SVG."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

from energyconv.io.scalars import parse_number
from energyconv.sweeping.result import shown

_COLOURS = "47a e73 283 c31 6ce a37 cb4 098 e9a 754 328 999"
_LEFT, _RIGHT, _TOP, _BOTTOM = 78, 580, 10, 190
_MOST_TICKS = 8


class Curve(NamedTuple):
    """A point without a figure, as of an infeasible run, breaks the line."""

    label: str
    points: Sequence[tuple[float | str, float | None]]


def plot(title: str, axis: str, curves: Sequence[Curve]) -> str:
    across = _positions(list(dict.fromkeys(x for curve in curves for x, _ in curve.points)))
    figures = [y for curve in curves for _, y in curve.points if y is not None]
    ticks = _ticks(min(figures, default=0.0), max(figures, default=0.0))

    def up(y: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (y - ticks[0]) / (ticks[-1] - ticks[0])

    parts = list(_frame(axis, across, {tick: up(tick) for tick in ticks}))
    legend = ""
    for curve, colour in zip(curves, _COLOURS.split(), strict=False):
        points = sorted(curve.points, key=lambda point: across[point[0]])
        parts.append(f'<g stroke="#{colour}" fill="#{colour}">')
        for _, stretch in groupby(points, lambda point: point[1] is None):
            marks = [(across[x], up(y), x, y) for x, y in stretch if y is not None]
            parts += _line(curve.label, marks)
        parts.append("</g>")
        if curve.label:
            legend += f'<span><i style="background:#{colour}"></i>{escape(curve.label)}</span>'
    name = escape(f"{title} against {axis}")
    svg = f'<svg viewBox="0 0 600 228" role="img" aria-label="{name}">{"".join(parts)}</svg>'
    return f'{svg}<div class="legend">{legend}</div>'


def _line(label: str, marks: Sequence[tuple[float, float, float | str, float]]) -> Iterator[str]:
    if marks:
        path = " ".join(f"{across:.1f},{up:.1f}" for across, up, _, _ in marks)
        yield f'<polyline fill="none" stroke-width="1.5" points="{path}"/>'
    for across, up, x, y in marks:
        tip = escape(f"{label} {shown(x)}: {shown(y)}".strip())
        yield f'<circle cx="{across:.1f}" cy="{up:.1f}" r="2.5"><title>{tip}</title></circle>'


def _frame(
    axis: str, across: Mapping[float | str, float], up: Mapping[float, float]
) -> Iterator[str]:
    for tick, y in up.items():
        yield f'<line class="grid" x1="{_LEFT}" x2="{_RIGHT}" y1="{y:.1f}" y2="{y:.1f}"/>'
        yield f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{tick:,.9g}</text>'
    last = -math.inf
    for value, x in sorted(across.items(), key=lambda pair: pair[1]):
        if x - last >= (_RIGHT - _LEFT) / _MOST_TICKS:
            last, text = x, escape(shown(value)[-14:])
            yield f'<text x="{x:.1f}" y="{_BOTTOM + 16}" text-anchor="middle">{text}</text>'
    yield f'<text x="{(_LEFT + _RIGHT) / 2}" y="224" text-anchor="middle">{escape(axis)}</text>'


def _positions(values: Sequence[float | str]) -> dict[float | str, float]:
    """Numbers and factors lie on a scale. Anything else, such as files, is spaced evenly."""
    numbers = [parse_number(shown(each).removeprefix("*")) for each in values]
    scale = [each for each in numbers if each is not None and math.isfinite(each)]
    if len(set(scale)) < len(values):
        scale = list(range(len(values)))
    least, width = min(scale), max(scale) - min(scale)
    shares = ((each - least) / width if width else 0.5 for each in scale)
    return {
        v: _LEFT + 10 + share * (_RIGHT - _LEFT - 20)
        for v, share in zip(values, shares, strict=True)
    }


def _ticks(least: float, most: float) -> list[float]:
    """Return a few round numbers that enclose a range. Noise in a flat curve is not magnified."""
    span = max(most - least, 1e-3 * max(abs(least), abs(most)), 1e-6)
    power = 10.0 ** math.floor(math.log10(span / 4))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= span / 4)
    first = math.floor(least / step)
    return [step * k for k in range(first, max(math.ceil(most / step), first + 1) + 1)]
