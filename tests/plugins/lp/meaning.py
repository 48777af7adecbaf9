"""What a text means, as plain values that a test can compare."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from energyconv.plugin import load
from energyconv.reading import ReadContext
from energyconv.registry import find_format


class Meaning(NamedTuple):
    maximise: bool
    costs: dict
    constant: float
    products: dict
    rows: dict
    columns: dict


def parse(text, format, narrow=False):
    """Return the system and the log, whatever the log holds."""
    context = ReadContext(options={"narrow": narrow})
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"m.{format}")).write_text(text, encoding="utf-8")
        return load(find_format(format).reader)(path, context), context.log


def read(text, format="lp", narrow=False):
    system, log = parse(text, format, narrow)
    assert not log.errors
    assert not system.obstacles
    return meaning_of(system)


def warnings_of(text, format, narrow=False):
    found = list(parse(text, format, narrow)[1])
    assert all(each.code == "portability" for each in found)
    return found


def fault_of(text, format):
    return parse(text, format)[1].errors


def meaning_of(system):
    flat = system.nodes[0].model.flat
    names, rows = flat.column_names, {}
    for row, name in enumerate(flat.row_names):
        span = range(flat.starts[row], flat.starts[row + 1])
        terms = {names[flat.indices[k]]: flat.values[k] for k in span}
        rows[name] = (terms, flat.row_lower[row], flat.row_upper[row])
    products = zip(*flat.quadratic, strict=True) if flat.quadratic else ()
    return Meaning(
        system.maximise,
        {name: cost for name, cost in zip(names, flat.cost, strict=True) if cost},
        flat.constant,
        {(names[one], names[other]): value for one, other, value in products},
        rows,
        dict(zip(names, zip(flat.lower, flat.upper, flat.integer, strict=True), strict=True)),
    )
