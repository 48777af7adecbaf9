"""The configuration files and the command with which SMS++ solves a file, using HiGHS."""

from __future__ import annotations

import os
import shlex
from pathlib import Path

from energyconv.diagnostics import Log
from energyconv.io.staging import staged
from energyconv.writing import WriteContext
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.tree import FILE_TYPE, PROBLEM_FILE, Group

_SOLVER = """\
# Solve the whole block as one MILP with HiGHS, and keep integer variables integer.
BlockSolverConfig
1  # change only what is listed
1  # solvers
HiGHSMILPSolver
1  # sets of parameters, one for each solver
ComputeConfig
1  # change only what is listed
2  # integer parameters
intLogVerb 1
intRelaxIntVars 0
1  # real parameters
dblRelAcc 1e-6  # the gap at which a MILP counts as solved
0  # text parameters
0  # lists of integers
0  # lists of reals
0  # lists of texts
*  # nothing more
"""
_BLOCKS = """\
# The configuration of each class that needs one.
SimpleConfiguration<std::map<std::string,Configuration*>>
1  # classes
PolyhedralFunctionBlock *PFBCfg.txt
"""
_CUTS = """\
# State the value of water as rows, without which a MILP solver cannot take it.
BlockConfig
1  # change only what is listed
2  # the layout of this file
*  # structure
*  # static constraints
*  # dynamic constraints
SimpleConfiguration<int> 1  # static variables: the linear form
*  # dynamic variables
*  # objective
*  # feasibility test
*  # optimality test
*  # solution
*  # nothing more
"""
_SOLUTION = """\
# Save the units (1), the networks (2) in one group (4), and the duals of the nodes (8).
SimpleConfiguration<int> 15
"""
FILES = {
    "BSCfg.txt": _SOLVER,
    "InnerBCfg.txt": _BLOCKS,
    "PFBCfg.txt": _CUTS,
    "OSolCfg.txt": _SOLUTION,
}
_PROGRAMS = {"UCBlock": "ucblock_solver", "TwoStageStochasticBlock": "tssb_solver"}
_NO_MILP = ("InvestmentBlock", "SDDPBlock", "BendersBlock")


def write_run_files(root: Group, context: WriteContext) -> None:
    """Do what `--run-files` asks, for the file that `root` is written to."""
    if (folder := context.options.get("run_files")) is None:
        return
    blocks = [each for key, top in root.groups.items() for each in Block(top, key, Log()).walk()]
    if reason := _obstacle(root, blocks):
        hint = "--form generic writes one MILP, which can be run"
        context.refuse(f"--run-files configures a MILP solver, and {reason}", hint=hint)
    if context.log.errors:
        return
    for name, text in FILES.items():
        with staged(Path(folder, name)) as output:
            output.file().write_text(text, encoding="ascii")
    command = shlex.join(_command(blocks, Path(folder), context.output.target))
    context.log.note(codes.RUN, f"SMS++ solves the output with: {command}")


def _obstacle(root: Group, blocks: list[Block]) -> str | None:
    if root.attributes[FILE_TYPE] == PROBLEM_FILE:
        return "SMS++ runs a problem file with the configuration that it holds"
    if not blocks or not blocks[0].kind.endswith("Block"):
        return "the file holds no block"
    return f"a {blocks[0].kind} needs another kind" if blocks[0].kind in _NO_MILP else None


def _command(blocks: list[Block], folder: Path, model: Path) -> list[str]:
    kind = blocks[0].kind
    words = [_PROGRAMS.get(kind, "block_solver"), "-c", f"{folder}{os.sep}", "-S", "BSCfg.txt"]
    if kind in _PROGRAMS or any(each.kind == "PolyhedralFunctionBlock" for each in blocks):
        words += ["-B", "InnerBCfg.txt"]
    if kind == "UCBlock":
        words += ["-C", "OSolCfg.txt"]
    return [*words, "-O", str(model.with_name(f"{model.stem}-solution.nc4")), str(model)]
