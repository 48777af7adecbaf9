"""Read the arrays into one flat node."""

import json
from pathlib import Path

import numpy as np

from energyconv import InvalidInputError
from energyconv.diagnostics import Code, Place
from energyconv.ir import Flat, Model, Node, System
from energyconv.reading import ReadContext
from energyconv_matrix_json.writer import ARRAYS

MALFORMED = Code("matrix-json-malformed", "The file does not hold the arrays of a problem.")
_TYPES = {"integer": bool, "starts": np.int64, "indices": np.int32}


def read(path: Path, context: ReadContext) -> System:
    try:
        content = json.loads(context.files.read_text(path, context.log))
        arrays = {name: np.array(content[name], _TYPES.get(name, float)) for name in ARRAYS}
        flat = Flat(
            **arrays,
            constant=float(content["constant"]),
            column_names=[f"x{k}" for k in range(len(arrays["lower"]))],
            row_names=[f"r{k}" for k in range(len(arrays["row_lower"]))],
        )
        _check_sizes(flat)
    except (KeyError, TypeError, ValueError) as error:
        place = Place(str(path), getattr(error, "lineno", None), getattr(error, "colno", None))
        raise InvalidInputError.of(MALFORMED, f"not a matrix: {error}", place) from None
    return System(path.stem, (Node("problem", Model("problem", flat=flat)),))


def _check_sizes(flat: Flat) -> None:
    columns = {len(flat.lower), len(flat.upper), len(flat.integer), len(flat.cost)}
    rows = {len(flat.row_lower), len(flat.row_upper), len(flat.starts) - 1}
    if (
        len(columns) > 1
        or len(rows) > 1
        or not len(flat.entry_rows()) == len(flat.indices) == len(flat.values)
    ):
        raise ValueError("the arrays differ in length")
    if ((flat.indices < 0) | (flat.indices >= flat.column_count)).any():
        raise ValueError("an index names no column")
