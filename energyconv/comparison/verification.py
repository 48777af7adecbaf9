"""`convert --verify`: compare the output, read back, with its source."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from energyconv.comparison import codes
from energyconv.comparison.optima import GAP, PROVEN_STATUSES, Optimum, optimum_of, tolerance_for
from energyconv.comparison.proof import prove_same
from energyconv.compile import Problem, compile_system
from energyconv.diagnostics import Log, listing
from energyconv.errors import CheckFailedError, InvalidInputError
from energyconv.ir import Model, System
from energyconv.passes.pairing import paired
from energyconv.plugin import Feature
from energyconv.registry import registry
from energyconv.writing import Loss, Report

_FAULTS_SHOWN = 5
_COLUMNS_TO_COMPARE = 200_000
_MOST_COLUMNS_TO_SOLVE = 20_000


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
    if _same_problem(source, target, report):
        found = _passed("structure", "the two compiled problems are the same")
    else:
        found = _by_optimum(system, written, report, log)
    format = registry().formats.get(report.target_format)
    if format and Feature.EQUATIONS in format.holds and not _losses(system, report):
        found["edits"] = _by_edits(system, written, report, len(source.lower))
    return found


def _same_problem(source: Problem, target: Problem, report: Report) -> bool:
    same_sense = source.sign == report.objective_sign * target.sign
    return same_sense and prove_same(source, target, source.sign * report.objective_offset)


def _losses(system: System, report: Report) -> list[Loss]:
    """A caveat is about how the source was read, which both sides have in common."""
    caveats = {each.code for each in system.caveats}
    return [each for each in report.losses if each.changes_optimum and each.kind not in caveats]


def _optimum(system: System) -> Optimum:
    from energyconv.solving.solver import Solver

    return optimum_of(Solver("highs", GAP)(system))


def _by_optimum(system: System, written: System, report: Report, log: Log) -> dict[str, object]:
    source, target = _optimum(system), _optimum(written)
    found = f"the source's optimum is {source} and the output's {target}"
    if source.objective is None or target.objective is None:
        if source.status != target.status or source.status not in PROVEN_STATUSES:
            raise _failed(found)
        message = f"--verify could show only that both models are {source.status}"
        log.warn(codes.WEAK_CHECK, message)
        return _passed("status", f"both are {source.status}")
    losses = _losses(system, report)
    lost = sum(each.bound or 0 for each in losses)
    allowed = tolerance_for(source.objective, target.objective) + lost
    expected = report.objective_sign * target.objective + report.objective_offset
    shift = expected - source.objective
    figures = {"source_objective": source.objective, "target_objective": target.objective}
    figures |= {"shift": shift} if losses else {}
    if abs(shift) <= allowed:
        return _passed("optimum", "the two optima agree", **figures, tolerance=allowed)
    if expected != target.objective:
        found += f", which stands for {expected:.10g}"
    if all(each.bound is not None for each in losses):
        raise _failed(found)
    share = f" ({100 * shift / abs(source.objective):+.3g}%)" if source.objective else ""
    moved = f"the allowed losses move the optimum by {shift:+.6g}{share}"
    log.warn(codes.OPTIMUM_MOVED, f"{moved}: {found}")
    return _passed("shift", moved, **figures)


def _by_edits(system: System, written: System, report: Report, columns: int) -> int:
    """Return how many of the inputs that the output offers were seen to act as in the source."""
    from energyconv.comparison.edits import check_edits, offered_edits

    def judge(one: System, other: System) -> bool | None:
        try:
            source = compile_system(one)
        except InvalidInputError:
            return None
        with suppress(InvalidInputError):
            if _same_problem(source, compile_system(other), report):
                return True
        if columns > _MOST_COLUMNS_TO_SOLVE or (mine := _optimum(one).objective) is None:
            return None
        with suppress(InvalidInputError):
            if (theirs := _optimum(other).objective) is not None:
                return abs(mine - report.objective_sign * theirs) <= tolerance_for(mine, theirs)
        return False

    edits = offered_edits(system, written, report)
    most = min(max(_COLUMNS_TO_COMPARE // max(columns, 1), 3), 24)
    followed, doubted = check_edits(system, written, edits, judge, most)
    if doubted:
        raise _failed(f"editing {listing(doubted)} in both gives different problems")
    return followed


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


def _failed(reason: str) -> CheckFailedError:
    message = f"nothing was written, because the output does not match the source: {reason}"
    return CheckFailedError.of(codes.NOT_VERIFIED, message)
