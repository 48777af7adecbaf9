"""Say where the output needs a form that only one of the two interpreters reads."""

from __future__ import annotations

from collections.abc import Iterator

from energyconv import codes
from energyconv.diagnostics import Log, listing
from energyconv.ir import Model, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import varies
from energyconv.ir.walk import children, find
from energyconv_gems.document.antares import MOST_YAML_NODES
from energyconv_gems.document.attachments import Study, component_of
from energyconv_gems.writer.yaml_text import COMMENT, NOTES

_GEMSPY, _ANTARES = "GemsPy", "Antares modeler"


def warn_of_dialects(system: System, study: Study, log: Log, *, for_antares: bool) -> None:
    found: dict[tuple[str, str], list[str]] = {}
    for model in system.models:
        for form in _forms(model):
            found.setdefault(form, []).append(model.name)
    if len(system.scenarios) > 1:
        shared = [m.name for m in system.instances if any(map(_is_shared, m.variables))]
        found[_GEMSPY, "decisions that scenarios share"] = shared
    found[_GEMSPY, "an integer strategy"] = [
        n.name for n in system.nodes if component_of(n).strategy
    ]
    if "resolution-mode" in study.config:
        found[_ANTARES, "the key 'resolution-mode'"] = ["optim-config.yml"]
    for (interpreter, what), names in found.items():
        if names and not (for_antares and interpreter == _ANTARES):
            log.warn(codes.PORTABILITY, f"only {interpreter} has {what}, as in {listing(names)}")


def warn_of_size(name: str, document: object, log: Log) -> None:
    if _node_count(document) > MOST_YAML_NODES:
        message = f"{name} has more than {MOST_YAML_NODES:,} YAML nodes, which {_ANTARES} refuses"
        log.warn(codes.PORTABILITY, message)


def _node_count(value: object) -> int:
    if isinstance(value, dict):
        written = (
            each for key, each in value.items() if each is not None and key not in (COMMENT, NOTES)
        )
        return 1 + sum(1 + _node_count(each) for each in written)
    return 1 + sum(map(_node_count, value)) if isinstance(value, list) else 1


def _is_shared(variable: Variable) -> bool:
    is_fixed = variable.lower is not None and variable.lower == variable.upper
    return not variable.by_scenario and not is_fixed


def _forms(model: Model) -> Iterator[tuple[str, str]]:
    if any(row.ceiling is not None for row in model.constraints):
        yield _GEMSPY, "bounds on a constraint"
    for part in find(ex.Expr, model.expressions()):
        match part:
            case ex.Expectation():
                yield _GEMSPY, "expec()"
            case ex.Query("lower_bound" | "upper_bound"):
                yield _GEMSPY, "lower_bound() and upper_bound()"
            case ex.Shift() | ex.Window() if any(varies(e, model) for e in children(part)[1:]):
                yield _GEMSPY, "offsets that vary by step or scenario"
            case ex.Power():
                yield _ANTARES, "the operator ^"
            case ex.Sum():
                yield _ANTARES, "sums between fixed steps"
