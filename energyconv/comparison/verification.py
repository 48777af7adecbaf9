"""`convert --verify`: compare the output, read back, with its source."""

from __future__ import annotations

from collections.abc import Iterator

from energyconv.comparison import codes
from energyconv.comparison.data import data_differences
from energyconv.comparison.labels import loose
from energyconv.comparison.optima import GAP, optimum_of, slack
from energyconv.comparison.proof import prove_same
from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.errors import CheckFailedError, InvalidInputError
from energyconv.ir import Model, System
from energyconv.writing import Report


def verify_output(system: System, written: System, report: Report, log: Log) -> dict[str, object]:
    """Return the check that was made and what it found, or raise `CheckFailedError`."""
    if system.obstacles or not system.elements:
        return _without_problem(system, written, report, log)
    if written.obstacles:
        raise _failed(f"it has no problem to solve: {written.obstacles[0].message}")
    source = compile_system(system)
    try:
        target = compile_system(written)
    except InvalidInputError as error:
        raise _failed(f"it does not compile: {error}") from None
    if source.sign == report.objective_sign * target.sign:
        proof = prove_same(source, target)
        if proof and proof.holds(source.sign * report.objective_offset):
            return _passed("structure", "the two compiled problems are the same")
    return _by_optimum(system, written, report, log)


def _by_optimum(system: System, written: System, report: Report, log: Log) -> dict[str, object]:
    from energyconv.solving.solver import Solver

    source, target = (optimum_of(Solver("highs", GAP)(each)) for each in (system, written))
    found = f"the source's optimum is {source} and the output's {target}"
    if source.objective is None or target.objective is None:
        if source.status != target.status or source.status not in ("infeasible", "unbounded"):
            raise _failed(found)
        message = f"--verify could show only that both models are {source.status}"
        log.warn(codes.WEAK_CHECK, message)
        return _passed("status", f"both are {source.status}")
    # A caveat is about how the source was read, which both optima have in common.
    caveats = {each.code for each in system.caveats}
    losses = [each for each in report.losses if each.changes_optimum and each.kind not in caveats]
    allowed = slack(source.objective, target.objective) + sum(each.bound or 0 for each in losses)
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


def _without_problem(
    system: System, written: System, report: Report, log: Log
) -> dict[str, object]:
    if system.elements or system.obstacles:
        faults = [str(each) for each in data_differences(system, written)]
        if {each.code for each in system.obstacles} != {each.code for each in written.obstacles}:
            faults.append("it lacks a problem for other reasons than the source does")
        check, detail = "data", "the nodes and their parameters are the same"
    else:
        models = {loose(model.name): model for model in written.models}
        pairs = [
            (model, models.get(loose(report.renamed.get(model.name, model.name))))
            for model in system.models
        ]
        if all(theirs and theirs.equations == mine.equations for mine, theirs in pairs):
            return _passed("equations", "every model has the same equations")
        faults = [fault for pair in pairs for fault in _missing(*pair, report)]
        check, detail = "declarations", "every model has its variables and their domains"
    if faults:
        raise _failed("; ".join(faults[:5]))
    message = f"there is no problem to compare, so --verify could show only that {detail}"
    log.warn(codes.WEAK_CHECK, message)
    return _passed(check, detail)


def _missing(mine: Model, theirs: Model | None, report: Report) -> Iterator[str]:
    if theirs is None:
        yield f"it has no model '{mine.name}'"
        return
    domains = {loose(each.name): each.domain for each in theirs.variables}
    for variable in mine.variables:
        name = report.renamed.get(f"{mine.name}.{variable.name}", variable.name)
        if domains.get(loose(name.rpartition(".")[2])) is not variable.domain:
            yield f"its model '{theirs.name}' has no {variable.domain} variable '{name}'"


def _passed(check: str, detail: str, **figures: float) -> dict[str, object]:
    return {"check": check, "passed": True, "detail": detail, **figures}


def _failed(reason: str, hint: str | None = None) -> CheckFailedError:
    message = f"nothing was written, because the output does not match the source: {reason}"
    return CheckFailedError.of(codes.NOT_VERIFIED, message, hint=hint)
