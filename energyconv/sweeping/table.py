"""The results of all runs as one table."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from energyconv.sweeping.result import shown
from energyconv.sweeping.runs import Done


def whole_table(done: Sequence[Done]) -> pd.DataFrame:
    """Put the varied values, the status and the objective before each row that `solve` gives.

    A run without values has one row.
    """
    heads = pd.DataFrame(dict(each.run.values) for each in done)
    for name in heads.select_dtypes(exclude="number"):
        heads[name] = heads[name].map(shown)
    heads["status"] = [each.run.status for each in done]
    heads["objective"] = pd.Series([each.run.objective for each in done], dtype=float)
    frames = {k: each.frame for k, each in enumerate(done) if each.frame is not None}
    rows = pd.concat(frames).droplevel(1) if frames else pd.DataFrame()
    return heads.join(rows).reset_index(drop=True)
