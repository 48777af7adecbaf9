"""Hand a program's arrays to HiGHS in memory."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import highspy
import numpy as np

from energyconv.diagnostics import suggest
from energyconv.errors import misuse
from energyconv.ir import Program
from energyconv.ir.flat import INFINITE, Floats
from energyconv.solving.engine import ABSOLUTE_GAP, Outcome, Settings
from energyconv.solving.solution import Status

_FAILED = highspy.HighsStatus.kError
_ENDS: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
}
_NUMBER_TYPES = {highspy.HighsOptionType.kDouble: float, highspy.HighsOptionType.kInt: int}
_SECONDS_TO_LISTEN, _SECONDS_TO_STOP = 0.2, 2.0


def run(
    program: Program,
    settings: Settings,
    around: Callable[[Any], AbstractContextManager[object]] = nullcontext,
) -> Outcome:
    """Minimise a program that has a column, and not both integers and quadratic costs.

    `around` gets the loaded HiGHS object, to give it a start and keep its basis.
    """
    highs = _loaded(program, settings)
    if highs is None:
        return Outcome("error", reason="HiGHS refused the matrix")
    with around(highs):
        _run_until_interrupted(highs)
    end = highs.getModelStatus()
    if end == highspy.HighsModelStatus.kUnboundedOrInfeasible:
        return Outcome("undecided")
    status, reason = _ENDS.get(end, "error"), highs.modelStatusToString(end)
    info = highs.getInfo()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if status != "optimal" and (status in ("infeasible", "unbounded") or not feasible):
        return Outcome(status, reason=reason)
    found, objective = highs.getSolution(), info.objective_function_value
    primal = np.array(found.col_value)
    if program.integer.any():
        # An option can make HiGHS solve the relaxation alone, which leaves its bound at 0.
        relaxed = objective if status == "optimal" else None
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else relaxed
        return Outcome(status, objective, bound, primal, reason=reason)
    if status != "optimal" or not found.dual_valid:
        return Outcome(status, objective, None, primal, reason=reason)
    duals, reduced_costs = np.array(found.row_dual), np.array(found.col_dual)
    return Outcome(status, objective, None, primal, duals, reduced_costs)


def dual_ray(program: Program, settings: Settings) -> Floats | None:
    """Return multipliers of rows whose sum shows that a linear program is infeasible."""
    highs = _loaded(program, settings)
    if highs is None:
        return None
    _set(highs, {"presolve": "off", "solver": "simplex"})
    _run_until_interrupted(highs)
    if highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
        return None
    status, exists, ray = highs.getDualRay()
    return np.asarray(ray) if exists and status != _FAILED else None


def check_options(options: Mapping[str, object]) -> None:
    """Refuse the options that HiGHS would not take."""
    highs = highspy.Highs()
    highs.silent()
    _set(highs, options)


def _loaded(program: Program, settings: Settings) -> Any | None:
    highs = highspy.Highs()
    highs.silent()
    _set(highs, {**_defaults(program, settings), **settings.options})
    status = highs.passModel(
        program.column_count,
        program.row_count,
        len(program.values),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.starts.astype(np.int32),
        program.indices.astype(np.int32, copy=False),
        program.values,
        program.integer.astype(np.int32),
    )
    if status != _FAILED and program.quadratic is not None:
        # HiGHS wants the lower triangle of H in x'Hx / 2, by columns.
        first, second, values = program.quadratic
        order = np.lexsort((second, first))
        status = highs.passHessian(
            program.column_count,
            len(values),
            int(highspy.HessianFormat.kTriangular),
            np.searchsorted(first[order], np.arange(program.column_count + 1)).astype(np.int32),
            second[order].astype(np.int32),
            np.where(first == second, 2 * values, values)[order],
        )
    return None if status == _FAILED else highs


def _defaults(program: Program, settings: Settings) -> dict[str, object]:
    must_reach = any(
        (lower >= INFINITE).any() or (upper <= -INFINITE).any()
        for lower, upper in ((program.lower, program.upper), (program.row_lower, program.row_upper))
    )
    return {
        "mip_rel_gap": settings.gap,
        "mip_abs_gap": ABSOLUTE_GAP,
        "time_limit": settings.seconds_left,
        "large_matrix_value": np.inf,
        "infinite_cost": np.inf,
        "infinite_bound": np.inf if must_reach else INFINITE,
        # Added curvature would shift the optimum, and give one to an unbounded problem.
        "qp_regularization_value": 0.0,
        # The active-set method can cycle; the caller then turns to tangents.
        "qp_iteration_limit": min(1000 + 10 * (program.column_count + program.row_count), 10**9),
    }


def _set(highs: Any, options: Mapping[str, object]) -> None:
    for name, value in options.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        status, kind = highs.getOptionType(name)
        if status == _FAILED:
            known = [each for each in dir(highs.getOptions()) if not each.startswith("_")]
            message = f"HiGHS has no option called '{name}'"
            raise misuse(message, suggest(name, known))
        try:
            # From text, HiGHS itself would read "soon" as 0.
            status = highs.setOptionValue(name, _NUMBER_TYPES.get(kind, str)(text))
        except (ValueError, TypeError):
            status = _FAILED
        if status == _FAILED:
            raise misuse(f"HiGHS's option '{name}' cannot be '{text}'")


def _run_until_interrupted(highs: Any) -> None:
    """Run on a thread, so that this one still hears Ctrl-C, and `threads` may differ by run."""
    failures: list[BaseException] = []
    done = threading.Event()

    def work() -> None:
        try:
            highs.run()
        except Exception as error:
            failures.append(error)
        finally:
            highspy.Highs.resetThreadScheduler(False)
            done.set()

    highs.HandleUserInterrupt = True
    try:
        # On a busy machine, HiGHS is well under way before `start` returns.
        threading.Thread(target=work, daemon=True).start()
        while not done.wait(_SECONDS_TO_LISTEN):
            pass
    except BaseException:
        highs.cancelSolve()
        done.wait(_SECONDS_TO_STOP)
        raise
    # The callbacks refer back to the solver, and would keep its memory until a collection.
    highs.HandleUserInterrupt = False
    if failures:
        raise failures[0]
