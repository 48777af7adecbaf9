"""Compile the system and write its arrays."""

import json

from energyconv.compile import compile_system
from energyconv.ir import System
from energyconv.writing import WriteContext

ARRAYS = (
    "lower",
    "upper",
    "integer",
    "cost",
    "row_lower",
    "row_upper",
    "starts",
    "indices",
    "values",
)


def write(system: System, context: WriteContext) -> None:
    problem = compile_system(system)
    if problem.sign < 0:
        context.flip_sign()
    content = {"matrix-json": 1, "constant": problem.constant}
    content |= {name: getattr(problem, name).tolist() for name in ARRAYS}
    context.output.file().write_text(json.dumps(content), encoding="utf-8")
