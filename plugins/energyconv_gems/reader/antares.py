"""Advice for `validate`: where Antares modeler would refuse or misread a whole study.

What shows in a single key or expression is pointed out where that is read.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from energyconv import codes as shared
from energyconv.diagnostics import Log, Place, listing
from energyconv.ir import Model, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import children, contains, find
from energyconv_gems.document.antares import costs_with_one_variable, counts_once
from energyconv_gems.document.attachments import component_of, entry_of

_Finding = tuple[str, Place | None, str]


def check_for_antares(system: System, log: Log) -> None:
    for model, nodes in system.instances.items():
        findings = (
            *_sums(model, nodes, system.horizon.steps),
            *_indices(model, nodes, system.horizon.steps),
            *_costs(model),
        )
        for fault, place, hint in findings:
            message = f"in model '{model.name}', Antares modeler {fault}"
            log.warn(shared.PORTABILITY, message, place or model.place, hint)
        _note_functions_at_ports(model, log)


def _series_of(node: Node) -> set[str]:
    return {name for name, each in component_of(node).series.items() if each.by_step}


def _sums(model: Model, nodes: Sequence[Node], steps: int) -> Iterator[_Finding]:
    for total in find(ex.Total, model.expressions() if steps > 1 else ()):
        once = [n.name for n in nodes if counts_once(total, model, _series_of(n).__contains__)]
        if once:
            fault = f"counts a sum() once for {listing(once)}, where GemsPy counts every step"
            yield fault, total.place, "nothing in it varies by step; give a parameter as a series"


def _indices(model: Model, nodes: Sequence[Node], steps: int) -> Iterator[_Finding]:
    for part in find(ex.Expr, model.expressions()):
        match part:
            case ex.At(_, ex.Number(index)) if not 0 <= index < steps:
                fault = f"refuses the index {index:g}, which is outside the {steps} steps"
                yield fault, part.place, "(x[t+k])[0] wraps round in both interpreters"
            case ex.Shift() | ex.Window():
                offsets = ex.Add(children(part)[1:])
                names = {each.name for each in find(ex.ParameterRef, [offsets])}
                if varies(offsets, model) & Varies.STEP and any(
                    names & _series_of(node) for node in nodes
                ):
                    yield "refuses an offset that varies by step", part.place, "GemsPy reads it"


def _costs(model: Model) -> Iterator[_Finding]:
    places = {cost.name: cost.place for cost in model.costs}
    for one, other, variable in costs_with_one_variable(model):
        fault = f"replaces the cost of '{variable}' in '{one}' by that in '{other}'"
        yield fault, places[other], "GemsPy adds them; write them as one contribution"


def _note_functions_at_ports(model: Model, log: Log) -> None:
    entry = entry_of(model)
    rows = (row for row in model.constraints if entry and row.name in entry.binding)
    written = (entry.drop_mode.get(row.name, row) for row in rows if entry)
    exprs = [expr for row in written for expr in expressions_of(row)]
    exprs += [expr for port in model.ports for _, expr in port.definitions if _is_linear(expr)]
    if any(contains(expr, ex.Call, ex.Power) for expr in exprs):
        message = (
            f"model '{model.name}' has a function or ^ in a binding constraint or a port field, "
            "which one revision of Antares modeler refuses"
        )
        log.note(shared.PORTABILITY, message, model.place)


def _is_linear(expr: ex.Expr) -> bool:
    return not contains(expr, ex.Query)
