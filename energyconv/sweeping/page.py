"""A page that plots the objective, the costs and the sizes against each varied input."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from importlib import resources
from string import Template

from energyconv.sweeping.plot import Curve, plot
from energyconv.sweeping.result import Run, Sweep, shown

_Figures = Callable[[Run], Mapping[str, float | None]]
_MOST_PLOTS = 12
_MOST_CURVES = 12


def page_of(name: str, sweep: Sweep) -> str:
    assets, runs = resources.files("energyconv.page") / "assets", sweep.runs
    varied = [each for each in runs[0].values if len({run.values[each] for run in runs}) > 1]
    sections = [_section(*each) for axis in varied or runs[0].values for each in _plots(runs, axis)]
    return Template((assets / "sweep.html").read_text(encoding="utf-8")).substitute(
        title=escape(name),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        runs=len(runs),
        optimal=sum(run.status == "optimal" for run in runs),
        plots="\n".join(sections),
        table=_table(runs),
    )


def _plots(runs: Sequence[Run], axis: str) -> Iterator[tuple[str, str, list[Curve]]]:
    """Yield a title, the axis and the curves. Other varied inputs have a curve for each value."""
    groups: dict[str, list[Run]] = {}
    for run in runs:
        others = (f"{name}={shown(value)}" for name, value in run.values.items() if name != axis)
        groups.setdefault(", ".join(others), []).append(run)

    def curves(figures: _Figures, name: str) -> list[Curve]:
        return [_curve(label, group, axis, figures, name) for label, group in groups.items()]

    yield "Objective", axis, curves(lambda run: {"": run.objective}, "")
    held, first = next(iter(groups.items()))
    if nodes := _most_changing([run.costs for run in first]):
        costs = [_curve(n, first, axis, lambda run: run.costs, n) for n in nodes]
        yield f"Cost by node{held and f' at {held}'}", axis, costs
    for size in _most_changing([run.sizes for run in runs])[:_MOST_PLOTS]:
        yield size, axis, curves(lambda run: run.sizes, size)


def _curve(label: str, runs: Sequence[Run], axis: str, figures: _Figures, name: str) -> Curve:
    return Curve(label, [(run.values[axis], figures(run).get(name)) for run in runs])


def _most_changing(figures: Sequence[Mapping[str, float]]) -> list[str]:
    """Order the names by how much their values move, for their size. Those at 0 are left out."""
    series: dict[str, list[float]] = {}
    for each in figures:
        for name, value in each.items():
            series.setdefault(name, []).append(value)
    largest = {name: max(map(abs, values)) for name, values in series.items()}
    names = (name for name in series if largest[name] > 1e-9)
    return sorted(names, key=lambda name: (min(series[name]) - max(series[name])) / largest[name])


def _section(title: str, axis: str, curves: Sequence[Curve]) -> str:
    left = len(curves) - _MOST_CURVES
    more = f'<p class="aside">{left} more curves are not drawn.</p>' if left > 0 else ""
    drawn = plot(title, axis, curves[:_MOST_CURVES])
    return f"<section><h2>{escape(title)}</h2>{drawn}{more}</section>"


def _table(runs: Sequence[Run]) -> str:
    sizes = list(dict.fromkeys(name for run in runs for name in run.sizes))

    def row(tag: str, cells: Sequence[float | str | None]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(shown(each))}</{tag}>" for each in cells) + "</tr>"

    head = row("th", [*runs[0].values, "status", "objective", *sizes])
    body = (
        row("td", [*run.values.values(), run.status, run.objective, *map(run.sizes.get, sizes)])
        for run in runs
    )
    return "\n".join((head, *body))
