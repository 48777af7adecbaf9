"""Solve studies with GemsPy: run by the peer's interpreter, with the folders as arguments.

Prints a JSON line for each. A study that is solved in blocks gives each block's objective.
"""

import contextlib
import io
import json
import logging
import sys
import warnings
from pathlib import Path

from gems_craft.optim_config.parsing import load_optim_config
from gems_craft.optim_config.validation import validate_optim_config
from gems_craft.study.folder import load_study
from gems_runner.session.session import SimulationSession
from gems_runner.simulation.optimization import build_problem
from gems_runner.simulation.time_block import TimeBlock


def answer(folder):
    study, config = load_study(folder), load_optim_config(folder / "input/optim-config.yml")
    validate_optim_config(config, study.system, study.scenario_builder)
    if config.resolution.block_length:
        table = SimulationSession(study, config).run().data
        return {"blocks": table[table["output"] == "objective-value"]["value"].tolist()}
    steps = range(config.time_scope.first_time_step, config.time_scope.last_time_step + 1)
    problem = build_problem(
        study, TimeBlock(0, list(steps)), config.scenario_scope.scenario_ids, optim_config=config
    )
    problem.solve(solver_name="highs", output_flag=False, mip_rel_gap=1e-9)
    return {"status": problem.termination_condition, "objective": problem.objective_value}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    for name in sys.argv[1:]:
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                found = answer(Path(name))
        except Exception as error:
            found = {"status": f"{type(error).__name__}: {error}"[:500]}
        print("\n" + json.dumps({"study": name, **found}), flush=True)
