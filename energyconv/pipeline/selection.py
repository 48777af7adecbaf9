"""Read the values of `--steps`, `--scenarios` and `--set`."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, misuse
from energyconv.io.codes import UNREADABLE
from energyconv.io.files import Files
from energyconv.io.scalars import parse_number
from energyconv.io.series import read_table
from energyconv.io.table import Column, Table, table_of
from energyconv.ir import Value
from energyconv.pipeline.options import pairs
from energyconv.reading import Factor, ReadContext


def parse_steps(value: object) -> range:
    """`N` is the first N steps; `A:B` is from position A up to, but not including, B."""
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}:{value.stop}"
    match = re.fullmatch(r"(?:(\d{0,18}):)?(\d{1,18})", str(value).strip())
    if not match or int(match[1] or 0) >= int(match[2]):
        message = f"--steps needs N or A:B with at least one step, not '{value}'"
        raise misuse(message)
    limits.enforce("steps", int(match[2]), "--steps")
    return range(int(match[1] or 0), int(match[2]))


def parse_scenarios(value: object) -> tuple[int, ...]:
    """Read a list such as `0,2-4`."""
    items = value if isinstance(value, Collection) and not isinstance(value, str) else [value]
    text = ",".join(map(str, items))
    chosen: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            message = f"--scenarios needs a list such as 0,2-4, not '{text}'"
            raise misuse(message)
        limits.enforce("scenarios", len(chosen) + len(span), "--scenarios")
        chosen.update(span)
    return tuple(sorted(chosen))


def parse_settings(value: Any, context: ReadContext, by_position: bool = False) -> None:
    """Give the context each `NODE.PARAM` with a number, a series, or a column for each scenario."""
    for key, given in pairs(value, "set").items():
        if "." not in key:
            raise misuse(f"--set needs NODE.PARAM, not '{key}'")
        if isinstance(given, str) and given.startswith("*"):
            context.patterns[key] = _factor(key, given)
            continue
        table = _table(key, given, context)
        found = _value(key, table.values if table else given)
        if re.search(r"[*?]", key):
            context.patterns[key] = found
        else:
            context.settings[key] = found
        if table and table.times and not by_position:
            context.dated[key] = table


def _factor(key: str, text: str) -> Factor:
    number = parse_number(text[1:])
    if number is None or not np.isfinite(number):
        raise misuse(f"--set {key}: '{text}' is no factor", "write it as in gas.price=*1.2")
    return Factor(number)


def _value(key: str, given: Any) -> Value:
    try:
        array = np.array(parse_number(given) if isinstance(given, str) else given, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 2 or not array.size or np.isnan(array).any():
        message = f"--set needs NODE.PARAM and a number or a series without gaps, for '{key}'"
        raise misuse(message)
    one_column = array.ndim == 2 and array.shape[1] == 1
    return array[:, 0] if one_column else array if array.ndim else float(array)


def _table(key: str, given: Any, context: ReadContext) -> Table | None:
    """Read a value that is a file, or a pandas object with dates."""
    if hasattr(getattr(given, "index", None), "tzinfo"):
        with suppress(TypeError, ValueError):
            values = np.array(given, dtype=float).reshape(len(given), -1)
            columns = [Column(None, each) for each in values.T]
            dates = Column(None, [str(each) for each in given.index])
            return table_of([dates, *columns], Place(f"--set {key}"), context.log)
    if not isinstance(given, str | Path) or (
        isinstance(given, str) and parse_number(given) is not None
    ):
        return None
    if not os.path.lexists(given):
        message = f"--set {key}: '{given}' is neither a number nor a file"
        raise InvalidInputError.of(UNREADABLE, message)
    # The user names this file, not the model, so the root does not confine it.
    own = Files()
    table = read_table(Path(given), own, context.log)
    context.files.used |= own.used
    return table
