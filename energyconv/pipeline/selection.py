"""Read the values of `--steps`, `--scenarios` and `--set`."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, misuse
from energyconv.io.codes import UNREADABLE
from energyconv.io.files import Files
from energyconv.io.scalars import parse_number
from energyconv.ir import Value
from energyconv.pipeline.options import one_or_many, pairs
from energyconv.reading import Factor, ReadContext, has_wildcard
from energyconv.transforms.fitting import scaled

if TYPE_CHECKING:
    from energyconv.io.table import Table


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


def parse_count(count: int) -> int:
    if count < 1:
        raise misuse(f"--add-scenarios is 1 or more, not {count}")
    limits.enforce("scenarios", count, "--add-scenarios")
    return count


def parse_settings(value: Any, context: ReadContext, by_position: bool = False) -> None:
    """Give the context each `NODE.PARAM` with a number, a series, or a column for each scenario.

    Of a name that is given twice the later value counts, and a later factor scales the earlier.
    """
    for part in [value] if isinstance(value, Mapping) else one_or_many(value):
        for key, given in pairs(part, "set").items():
            if "." not in key:
                raise misuse(f"--set needs NODE.PARAM, not '{key}'")
            earlier = context.settings.pop(key, context.patterns.pop(key, None))
            table = context.dated.pop(key, None)
            if isinstance(given, str) and given.startswith("*"):
                factor = _factor(key, given)
                found = _times(earlier, factor)
                table = table and replace(table, values=np.asarray(scaled(table.values, factor)))
            else:
                table = _table(key, given, context)
                found = _value(key, table.values if table else given)
            if isinstance(found, Factor) or has_wildcard(key):
                context.patterns[key] = found
            else:
                context.settings[key] = found
            if table and table.times and not by_position:
                context.dated[key] = table


def _times(earlier: Value | Factor | None, factor: Factor) -> Value | Factor:
    if isinstance(earlier, Factor):
        return Factor(earlier.number * factor.number)
    return factor if earlier is None else scaled(earlier, factor)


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
    # Every command imports this module, and only `--set` should pay for the patterns of dates.
    from energyconv.io.series import read_table
    from energyconv.io.table import Column, table_of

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
