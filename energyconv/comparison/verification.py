"""`convert --verify`: compare the output, read back, with its source."""

from __future__ import annotations

from collections.abc import Iterator

from energyconv.comparison import codes
from energyconv.comparison.data import paired
from energyconv.comparison.optima import GAP, PROVEN_STATUSES, optimum_of, tolerance_for
from energyconv.comparison.proof import prove_same
from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.errors import CheckFailedError, InvalidInputError
from energyconv.ir import Model, System
from energyconv.writing import Report

_FAULTS_SHOWN = 5


def verify_output(system: System, written: System, report: Report, log: Log) -> dict[str, object]:
    """Return the check that was made and what it found, or raise `CheckFailedError`."""
    if system.obstacles:
        return _by_data(system, written, log)
    if not system.elements:
        return _by_models(system, written, report, log)
    if written.obstacles:
        raise _failed(f"it has no problem to solve: {written.obstacles[0].message}")
    source = compile_system(system)
    try:
        target = compile_system(written)
    except InvalidInputError as error:
        raise _failed(f"it does not compile: {error}") from None
    same_sense = source.sign == report.objective_sign * target.sign
    if same_sense and prove_same(source, target, source.sign * report.objective_offset):
        return _passed("structure", "the two compiled problems are the same")
    return _by_optimum(system, written, report, log)


def _by_optimum(system: System, written: System, report: Report, log: Log) -> dict[str, object]:
    from energyconv.solving.solver import Solver

    source, target = (optimum_of(Solver("highs", GAP)(each)) for each in (system, written))
    found = f"the source's optimum is {source} and the output's {target}"
    if source.objective is None or target.objective is None:
        if source.status != target.status or source.status not in PROVEN_STATUSES:
            raise _failed(found)
        message = f"--verify could show only that both models are {source.status}"
        log.warn(codes.WEAK_CHECK, message)
        return _passed("status", f"both are {source.status}")
    # A caveat is about how the source was read, which both optima have in common.
    caveats = {each.code for each in system.caveats}
    losses = [each for each in report.losses if each.changes_optimum and each.kind not in caveats]
    lost = sum(each.bound or 0 for each in losses)
    allowed = tolerance_for(source.objective, target.objective) + lost
    expected = report.objective_sign * target.objective + report.objective_offset
    if not abs(source.objective - expected) <= allowed:
        if expected != target.objective:
            found += f", which stands for {expected:.10g}"
        unbounded = any(each.bound is None for each in losses)
        raise _failed(found, "an allowed loss has no bound on its error" if unbounded else None)
    return _passed(
        "optimum",
        "the two optima agree",
        source_objective=source.objective,
        target_objective=target.objective,
        tolerance=allowed,
    )


def _by_data(system: System, written: System, log: Log) -> dict[str, object]:
    from energyconv.comparison.differences import partial_differences

    faults = [str(each) for each in partial_differences(system, written)]
    if {each.code for each in system.obstacles} != {each.code for each in written.obstacles}:
        faults.append("it lacks a problem for other reasons than the source does")
    return _weak_check("data", "the nodes and their parameters are the same", faults, log)


def _by_models(system: System, written: System, report: Report, log: Log) -> dict[str, object]:
    models = {model.name: model for model in written.models}
    wanted = {model: report.renamed.get(model.name, model.name) for model in system.models}
    found = {name: models[its] for name, its in paired(set(wanted.values()), models).items()}
    pairs = [(model, found.get(name)) for model, name in wanted.items()]
    if all(theirs and theirs.equations == mine.equations for mine, theirs in pairs):
        return _passed("equations", "every model has the same equations")
    faults = [fault for pair in pairs for fault in _missing(*pair, report)]
    detail = "every model has its variables and their domains"
    return _weak_check("declarations", detail, faults, log)


def _missing(mine: Model, theirs: Model | None, report: Report) -> Iterator[str]:
    if theirs is None:
        yield f"it has no model '{mine.name}'"
        return
    domains = {
        report.renamed.get(f"{mine.name}.{each.name}", each.name).rpartition(".")[2]: each.domain
        for each in mine.variables
    }
    pairs = paired(domains, theirs.variable)
    for name, domain in domains.items():
        if name not in pairs or theirs.variable[pairs[name]].domain is not domain:
            yield f"its model '{theirs.name}' has no {domain} variable '{name}'"


def _weak_check(check: str, detail: str, faults: list[str], log: Log) -> dict[str, object]:
    if faults:
        raise _failed("; ".join(faults[:_FAULTS_SHOWN]))
    message = f"there is no problem to compare, so --verify could show only that {detail}"
    log.warn(codes.WEAK_CHECK, message)
    return _passed(check, detail)


def _passed(check: str, detail: str, **figures: float) -> dict[str, object]:
    return {"check": check, "passed": True, "detail": detail, **figures}


def _failed(reason: str, hint: str | None = None) -> CheckFailedError:
    message = f"nothing was written, because the output does not match the source: {reason}"
    return CheckFailedError.of(codes.NOT_VERIFIED, message, hint=hint)
