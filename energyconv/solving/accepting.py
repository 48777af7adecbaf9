"""Answer to Solution: complete another tool's values, check them, and price them."""

from __future__ import annotations

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Log, Place, listing
from energyconv.ir.flat import Bools, Floats
from energyconv.solving import codes
from energyconv.solving.answer import Answer
from energyconv.solving.checking import Verdict, check, check_objective
from energyconv.solving.completing import completed
from energyconv.solving.prices import completed_duals, prove_optimal, reduced_costs
from energyconv.solving.programs import objective_at, with_whole_numbers
from energyconv.solving.solution import Solution, Status

_SECONDS_TO_TRY = 10.0


def accept(answer: Answer, quiet: bool = False) -> tuple[Solution, Verdict]:
    """Return the solution, and what its values miss. `judged` gives it its status."""
    problem, unknown = answer.problem, np.isnan(answer.primal)
    if unknown.any() and not quiet:
        _note_worked_out(answer, unknown)
    primal = completed(problem, answer.primal)
    objective = _objective(problem, primal)
    verdict = answer.verdict.joined(check(problem, primal, answer.digits))
    exact = answer.is_exact and not unknown.any()
    verdict = verdict.joined(_against_stated(answer, primal, objective, exact))
    verdict = verdict if verdict.violations else verdict.joined(answer.fallback)
    duals = _duals(answer, primal, warn=not verdict.violations)
    solution = Solution(
        "feasible",
        objective,
        answer.system,
        problem,
        primal if verdict.violations else with_whole_numbers(problem, primal),
        None if duals is None else problem.sign * duals + 0.0,
        None if duals is None else problem.sign * reduced_costs(problem, primal, duals) + 0.0,
    )
    return solution, verdict


def judged(verdict: Verdict, log: Log) -> tuple[Status, dict[str, object]]:
    """Log the worst violations, and return the status with the facts for `details`."""
    if not verdict.violations:
        return "feasible", {"violation": verdict.largest}
    count = verdict.violations
    message = f"the values break {count:,} condition{'s' * (count > 1)} of the model"
    hint = "the file was changed, or the other tool solved another problem"
    log.error(codes.VIOLATED, message, hint=hint)
    for miss in verdict.worst:
        log.note(codes.VIOLATED, miss.text, miss.place)
    members = [miss.facts for miss in verdict.worst if miss.facts]
    facts = {"violation": verdict.largest, "violated": {"size": count, "members": members}}
    return "violated", facts


def _note_worked_out(answer: Answer, unknown: Bools) -> None:
    names = (f"{node}.{name}" for node, name, own in answer.variables() if unknown[own].any())
    message = f"the file does not give {listing(names)}: the cheapest values that fit are taken"
    hint = "where several fit, the other tool may have had others"
    answer.log.note(codes.WORKED_OUT, message, Place(str(answer.path)), hint)


def _against_stated(answer: Answer, primal: Floats, objective: float, exact: bool) -> Verdict:
    """Values that were worked out may rightly cost less than the tool's own did."""
    stated, place = answer.objective, Place(str(answer.path))
    if stated is None or check_objective(answer.problem, primal, objective, stated, answer.digits):
        return Verdict()
    text = f"the file's objective is {stated:.10g}, and its values give {objective:.10g}"
    if not exact:
        answer.log.warn(codes.OTHER_OBJECTIVE, text, place)
        return Verdict()
    if answer.unlisted.any() and _fits_with_more_values(answer, stated):
        raise answer.fault(
            f"the file is cut short: {text}, though further ones would make up the rest"
        )
    return Verdict.of(abs(stated - objective), text, place)


def _fits_with_more_values(answer: Answer, stated: float) -> bool:
    """Nothing marks the end of a file of non-zeros, so see if the rest could make it right."""
    problem, digits = answer.problem, answer.digits
    x = completed(problem, np.where(answer.unlisted, np.nan, answer.primal), _SECONDS_TO_TRY)
    agrees = check_objective(problem, x, _objective(problem, x), stated, digits)
    return agrees and not check(problem, x, digits).violations


def _objective(problem: Problem, x: Floats) -> float:
    return problem.sign * (objective_at(problem, x) + problem.constant) + 0.0


def _duals(answer: Answer, primal: Floats, warn: bool) -> Floats | None:
    """Return the duals of the minimisation. Like a solve, an integer model has none."""
    problem = answer.problem
    if problem.integer.any() or not (answer.has_duals or np.isfinite(answer.duals).any()):
        return None
    if answer.some_duals:
        return problem.sign * answer.duals
    duals = completed_duals(problem, primal, problem.sign * answer.duals)
    if warn and not prove_optimal(problem, primal, duals):
        message = "the file's duals do not prove that its solution is optimal"
        answer.log.warn(codes.DOUBTFUL_DUALS, message, Place(str(answer.path)))
    return duals
