"""Read a simulation table, as GemsPy and Antares write it, in CSV or Parquet."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from energyconv.io.text import decode
from energyconv.reading import Sample

if TYPE_CHECKING:
    import pandas as pd

    from energyconv.ir.flat import Ints
    from energyconv.solving.answer import Answer

_STEP, _SCENARIO = "absolute_time_index", "scenario_index"
_NUMBERS = (_STEP, "block_time_index", _SCENARIO, "value")
_NOTHING = ("", "None", "nan", "NaN", "<NA>")
_TO_UNDERSCORE = str.maketrans("- ", "__")
_PARQUET = b"PAR1"
_HEADER = re.compile(r"^(?=.*component)(?=.*absolute.time.index).*?([,;\t])", re.I | re.M)


def sniff(sample: Sample) -> int:
    """Parquet has the names of its columns at its end."""
    return 95 if _HEADER.search(sample.text[:1000]) else 30 * sample.head.startswith(_PARQUET)


def read(path: Path, answer: Answer) -> None:
    parts = answer.once(_parts)
    if answer.is_part:
        parts = [_part_of(parts, answer)]
    listed = np.zeros(answer.problem.column_count, dtype=bool)
    for part in parts:
        for (component, output), rows in part[:-1].groupby(["component", "output"], sort=False):
            listed[_fill(answer, str(component), str(output), rows)] = True
    if not listed.all():
        raise answer.lacking(~listed)
    answer.objective = float(parts[0]["value"].iloc[-1]) if len(parts) == 1 else None


def _fill(answer: Answer, component: str, output: str, rows: pd.DataFrame) -> Ints:
    """Take a variable's values. Outputs, constraints and ports are worked out again."""
    system, line = answer.system, int(rows["line"].iloc[0]) or None
    if component not in system.elements:
        raise answer.foreign(f"the model has no component '{component}'", line)
    if (columns := answer.columns(component, output)) is None:
        return np.arange(0)
    first, ids = system.horizon.first, system.scenarios.ids
    steps = rows[_STEP].fillna(first).to_numpy() - first
    positions = {number: k for k, number in enumerate(ids)}
    scenarios = rows[_SCENARIO].fillna(ids[0]).map(positions).to_numpy()
    for axis, fits in ((_STEP, np.isin(steps, range(len(columns)))), (_SCENARIO, scenarios >= 0)):
        if not fits.all():
            row = rows.iloc[int(fits.argmin())]
            fact = f"'{output}' of '{component}' has no {axis} {row[axis]:g}"
            raise answer.foreign(fact, int(row["line"]) or None)
    chosen: Ints = columns[steps.astype(int), scenarios.astype(int) % columns.shape[1]]
    answer.give(chosen, rows["value"].to_numpy())
    return chosen


def _part_of(parts: list[pd.DataFrame], answer: Answer) -> pd.DataFrame:
    first, scenario = answer.system.horizon.first, answer.system.scenarios.ids[0]
    for part in parts:
        starts, scenarios = part[_STEP].min(), part[_SCENARIO].dropna()
        if (np.isnan(starts) or starts == first) and (scenarios == scenario).all():
            return part
    lack = f"it has no block from step {first} in scenario {scenario}"
    raise answer.fault(f"the table is cut short, or another model's: {lack}")


def _parts(answer: Answer) -> list[pd.DataFrame]:
    """Split the table after each objective, with which a block ends."""
    table = _table(answer)
    if table["block_time_index"].min() == 1:  # Antares once counted from 1.
        table[_STEP] -= 1
    is_objective = table["output"].str.fullmatch("objective.value", case=False)
    ends = np.flatnonzero(is_objective & table["value"].notna()) + 1
    if not len(ends) or ends[-1] < len(table):
        raise answer.fault("the table is cut short: its last row is not the objective's")
    return [table[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def _table(answer: Answer) -> pd.DataFrame:
    try:
        table = _parsed(answer)
    except (ValueError, OSError) as error:
        raise answer.fault(f"the table is damaged or cut short: {str(error).strip()}") from None
    table = table.rename(columns=lambda name: str(name).strip().lower().translate(_TO_UNDERSCORE))
    for name in ("component", "output", *_NUMBERS):
        if list(table.columns).count(name) != 1:
            raise answer.fault(f"a simulation table has one column '{name}'")
    texts = {
        name: table[name].fillna("").astype(str).str.strip() for name in ("component", "output")
    }
    table = table.assign(**texts).loc[texts["output"] != ""]
    return table.assign(**{name: _numbers(table, name, answer) for name in _NUMBERS})


def _parsed(answer: Answer) -> pd.DataFrame:
    import pandas as pd

    data = answer.files.read_bytes(answer.path)
    if data.startswith(_PARQUET):
        return pd.read_parquet(io.BytesIO(data)).reset_index(drop=True).assign(line=0)
    text = decode(data, str(answer.path), answer.log)
    header = _HEADER.search(text)
    start, separator = (header.start(), header[1]) if header else (0, ",")
    options: dict[str, Any] = {"keep_default_na": False, "skip_blank_lines": False}
    options["skipinitialspace"] = True
    table: pd.DataFrame = pd.read_csv(
        io.StringIO(text[start:]), sep=separator, dtype=str, **options
    )
    return table.assign(line=np.arange(len(table)) + text.count("\n", 0, start) + 2)


def _numbers(table: pd.DataFrame, name: str, answer: Answer) -> pd.Series[float]:
    import pandas as pd

    column = table[name]
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype(str).str.strip()
        column = column.mask(column.isin(_NOTHING))
    try:
        return column.astype(float)
    except ValueError:
        wrong = (pd.to_numeric(column, errors="coerce").isna() & column.notna()).argmax()
        message = f"the {name} '{column.iloc[wrong]}' is not a number"
        raise answer.fault(message, int(table["line"].iloc[wrong]) or None) from None
