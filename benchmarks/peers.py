"""Make GemsPy or gboml build a model's matrix, and perhaps write it. Run by the peers' Python.

peers.py gems|gboml MODEL --build-only | --mps FILE
"""

import sys
from pathlib import Path


def with_gemspy(study: Path, mps: str | None) -> None:
    from gems_craft.optim_config import parsing
    from gems_craft.study import folder
    from gems_runner.simulation import optimization, time_block

    settings = parsing.load_optim_config(study / "input/optim-config.yml")
    steps = range(settings.time_scope.first_time_step, settings.time_scope.last_time_step + 1)
    built = optimization.build_problem(
        folder.load_study(study), time_block.TimeBlock(0, [*steps]), [0], optim_config=settings
    )
    if mps:
        built.linopy_model.to_file(Path(mps))


def with_gboml(model: Path, mps: str | None) -> None:
    from gboml import compiler

    compiled = compiler.compile_gboml(str(model))
    if not mps:
        return
    # gboml has no MPS writer of its own, so HiGHS writes what it compiled.
    import highspy
    import numpy as np
    import scipy.sparse

    equalities, equal_to, inequalities, at_most, objectives = compiled[1:6]
    rows = scipy.sparse.vstack((equalities, inequalities), format="csr")
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = rows.shape
    lp.col_cost_ = np.ravel(objectives.sum(axis=0))
    lp.col_lower_, lp.col_upper_ = np.outer([-np.inf, np.inf], np.ones(lp.num_col_))
    lp.row_upper_ = np.append(equal_to, at_most)
    lp.row_lower_ = np.append(equal_to, np.full(np.size(at_most), -np.inf))
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data
    solver = highspy.Highs()
    solver.silent()
    if highspy.HighsStatus.kError in (solver.passModel(lp), solver.writeModel(mps)):
        sys.exit("HiGHS did not write the model")


if __name__ == "__main__":
    tool, path, action, *output = sys.argv[1:]
    target = str(Path(output[0]).resolve()) if action == "--mps" else None
    {"gems": with_gemspy, "gboml": with_gboml}[tool](Path(path).resolve(), target)
