"""Compile GBOML files with gboml itself, and solve them with HiGHS.

Run by the interpreter that has gboml. Takes paths as arguments, and prints a JSON line for each.
gboml remembers imported files by their base names, so those must differ within one run.
"""

import contextlib
import io
import json
import sys
import warnings

import highspy
import numpy as np
from gboml.compiler import compile_gboml
from scipy import sparse


def domains(nodes):
    for node in nodes:
        yield from domains(node.get_sub_nodes())
        for variable in node.get_dictionary_variables().values():
            start = variable.get_index()
            yield slice(start, start + int(variable.get_size())), variable.get_option()


def solve(path):
    program, equal, sides, at_most, limits, costs, constants, constant, *_ = compile_gboml(path)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-9)
    model = highspy.HighsLp()
    model.num_col_ = width = costs.shape[1]
    lower, upper, integer = np.full(width, -np.inf), np.full(width, np.inf), np.zeros(width, bool)
    for columns, domain in domains(program.get_nodes()):
        integer[columns] |= domain in ("integer", "binary")
        if domain == "binary":
            lower[columns], upper[columns] = 0, 1
    model.col_lower_, model.col_upper_ = lower, upper
    model.integrality_ = [highspy.HighsVarType(int(each)) for each in integer]
    model.col_cost_ = np.ravel(costs.sum(axis=0)).astype(float)
    model.offset_ = float(np.sum(constants) + constant)
    matrix = sparse.vstack([equal, at_most]).tocsc()
    model.num_row_ = matrix.shape[0]
    model.row_lower_ = np.append(sides, np.full(np.size(limits), -np.inf))
    model.row_upper_ = np.append(sides, limits)
    entries = model.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(model)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return {"status": status, "objective": highs.getObjectiveValue()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for path in sys.argv[1:]:
        said = io.StringIO()
        try:
            with contextlib.redirect_stdout(said):
                answer = solve(path)
        except (Exception, SystemExit) as error:
            answer = {"status": f"refused: {error!r} {said.getvalue()[-300:]}"}
        print(json.dumps(answer), flush=True)
