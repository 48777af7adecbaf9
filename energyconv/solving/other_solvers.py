"""Run any solver that linopy has."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import linopy
import numpy as np
import pandas as pd

from energyconv.diagnostics import suggest
from energyconv.errors import misuse
from energyconv.ir import Program
from energyconv.ir.flat import Floats
from energyconv.solving.engine import Outcome, Settings
from energyconv.solving.linopy_model import BuiltModel, Family, build
from energyconv.solving.prices import prove_optimal
from energyconv.solving.programs import nearly_whole, objective_at, violation_at

_GAP_AND_TIME = {
    "cbc": ("ratioGap", "sec"),
    "copt": ("RelGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    # GLPK closes the gap unless told otherwise, and if told, calls its answer non-optimal.
    "glpk": (None, "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}
_NO_OPTIMUM = ("infeasible_or_unbounded", "unbounded")
_OWN_WORDS = {
    "integer empty": "infeasible",
    "Integer infeasible": "infeasible",
    "Unbounded": "unbounded",
    "Stopped on time": "time_limit",
}
"""How the statuses of GLPK and CBC start that linopy does not know."""
_SCIP_FOR_DUALS = ("presolving/maxrounds", "propagating/maxrounds", "propagating/maxroundsroot")
"""SCIP's duals are those of the problem as it has changed it, unless these are 0."""
_CBC_COLUMN = re.compile(r"^[\s*]*\d+\s+x(\d+)\s+(\S+)", re.M)
_FEASIBLE = 1e-5


def require_installed(solver: str) -> None:
    installed = list(linopy.available_solvers)
    if solver not in installed:
        hint = suggest(solver, installed) or f"the installed solvers are {', '.join(installed)}"
        raise misuse(f"no solver '{solver}' is installed", hint)


def run(program: Program, settings: Settings) -> Outcome:
    """Minimise a program that has a column, and not both integers and quadratic costs."""
    if program.quadratic is not None and settings.solver not in linopy.solvers.quadratic_solvers:
        return Outcome("error", reason=f"{settings.solver} takes no quadratic costs")
    with TemporaryDirectory() as folder:
        return _run_in(Path(folder), program, settings)


def _run_in(folder: Path, program: Program, settings: Settings) -> Outcome:
    built, options, answer = _model(program), _options(program, settings), folder / "answer.sol"
    files = {"problem_fn": folder / "problem.lp", "solution_fn": answer, "keep_files": True}
    try:
        with _quiet():
            _, end = built.model.solve(settings.solver, sanitize_zeros=False, **files | options)
    except Exception as error:  # Each solver has exceptions of its own, as for a licence.
        if not settings.seconds_left:  # linopy asks SCIP for a solution even if it has none.
            return Outcome("time_limit")
        return Outcome("error", reason=f"{type(error).__name__}: {error}")
    own_word = str(built.model.solver.status.legacy_status or end).strip()
    end = next((its for word, its in _OWN_WORDS.items() if own_word.startswith(word)), end)
    if end == "optimal":
        return _with_bound(_solved(built, program), program, settings)
    if end == "infeasible":
        return Outcome("infeasible")
    if end == "time_limit" or not settings.seconds_left:
        return _stopped(built, program, answer if settings.solver == "cbc" else None)
    return Outcome("undecided") if end in _NO_OPTIMUM else Outcome("error", reason=own_word)


def _model(program: Program) -> BuiltModel:
    """GLPK refuses a file with no cost or no row, so such a program gets an idle one of each."""
    columns, rows = _numbered("x", program.column_count), _numbered("row", program.row_count)
    built = build(replace(program, constant=0.0), [columns], [rows])
    if not built.constraints or not program.cost.any():
        idle = built.model.add_variables(0, 0, name="idle")
        built.model.add_constraints(idle >= 0, name="idle")
        built.model.add_objective(built.model.objective.expression + idle, overwrite=True)
    return built


def _numbered(name: str, count: int) -> Family:
    numbers = np.arange(count)
    return Family(name, [pd.RangeIndex(count, name=f"{name}_number")], numbers, numbers)


def _options(program: Program, settings: Settings) -> dict[str, Any]:
    gap, time = _GAP_AND_TIME.get(settings.solver, (None, None))
    options: dict[str, Any] = {"progress": False}
    if settings.solver == "scip":
        options["display/verblevel"] = 0
        options |= dict.fromkeys(() if program.integer.any() else _SCIP_FOR_DUALS, 0)
    if gap:
        options[gap] = settings.gap
    if math.isfinite(seconds := settings.seconds_left):
        if time is None:
            message = f"energyconv does not know what {settings.solver} calls its time limit"
            raise misuse(message, "give it with --option")
        options[time] = math.ceil(seconds) if settings.solver == "glpk" else seconds
    return options | {name: _typed(value) for name, value in settings.options.items()}


def _typed(value: object) -> object:
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    return value


def _solved(built: BuiltModel, program: Program) -> Outcome:
    primal = _by_column(built, program, "solution")
    duals = None if program.integer.any() else _duals(built, program)
    if duals is not None and not prove_optimal(program, primal, duals):
        duals = None
    return Outcome("optimal", float(built.model.objective.value), None, primal, duals)


def _by_column(built: BuiltModel, program: Program, attribute: str) -> Floats:
    found = np.zeros(program.column_count)
    for name, family in built.variables.items():
        found[family.members] = getattr(built.model.variables[name], attribute).values[family.cells]
    return found


def _with_bound(found: Outcome, program: Program, settings: Settings) -> Outcome:
    """An integer solution that a solver calls optimal may be as far off as the gap it was given."""
    gap_option, _ = _GAP_AND_TIME.get(settings.solver, (None, None))
    ours = gap_option is not None and gap_option not in settings.options
    if not (ours and program.integer.any()) or found.objective is None:
        return found
    return replace(found, bound=found.objective - settings.gap * abs(found.objective))


def _stopped(built: BuiltModel, program: Program, cbc_file: Path | None) -> Outcome:
    """Keep an incumbent. A linear program that is cut short has no feasible point to offer."""
    if program.integer.any():
        with suppress(AttributeError, OSError):
            if cbc_file:
                primal = _cbc_incumbent(built, program, cbc_file)
            else:
                primal = _by_column(built, program, "solution")
            # A solver without an incumbent may give the relaxation, or zeros.
            feasible = violation_at(program, primal) <= _FEASIBLE * max(np.abs(primal).max(), 1)
            if feasible and (nearly_whole(program, primal) == program.integer).all():
                return Outcome("time_limit", objective_at(program, primal), None, primal)
    return Outcome("time_limit")


def _cbc_incumbent(built: BuiltModel, program: Program, file: Path) -> Floats:
    """linopy reads CBC's file only after an optimum."""
    values = {int(label): float(value) for label, value in _CBC_COLUMN.findall(file.read_text())}
    labels = _by_column(built, program, "labels").astype(int)
    return np.array([values.get(label, np.nan) for label in labels.tolist()])


def _duals(built: BuiltModel, program: Program) -> Floats | None:
    duals = np.zeros(program.row_count)
    try:
        for name, family in built.constraints.items():
            duals[family.members] += built.model.constraints[name].dual.values[family.cells]
    except AttributeError:
        return None
    return duals


@contextmanager
def _quiet() -> Iterator[None]:
    """linopy logs a warning for each end but the optimum, which the caller reports itself."""
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
