"""The values of `--scenarios` and `--set`, as other programs make them."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from energyconv import EnergyconvError
from energyconv.pipeline.selection import parse_scenarios, parse_settings
from energyconv.reading import ReadContext


def setting(path):
    context = ReadContext()
    parse_settings({"a.b": path}, context)
    assert not list(context.log)
    return context.settings["a.b"].tolist()


def from_parquet(columns, folder):
    parquet.write_table(pa.table(columns), folder / "table.parquet")
    return setting(folder / "table.parquet")


@pytest.mark.parametrize("chosen", [{2, 0}, np.array([0, 2]), range(0, 3, 2), "0,2"])
def test_scenarios_may_be_any_collection(chosen):
    assert parse_scenarios(chosen) == (0, 2)


@pytest.mark.parametrize("label", ["time", None])
def test_columns_beside_timestamps_may_be_named_by_numbers(label, tmp_path):
    times = pd.date_range("2030-01-01", periods=2, freq="h", name=label)
    pd.DataFrame([[5.5, 6], [7, 8]], times).to_csv(tmp_path / "table.csv")
    assert setting(tmp_path / "table.csv") == [[5.5, 6], [7, 8]]


def test_parquet_keeps_every_kind_of_number_and_leaves_out_labels(tmp_path):
    columns = {"time": pd.date_range("2030-01-01", periods=1), "a": [1.5], "b": [Decimal("2.5")]}
    assert from_parquet(columns | {"unit": ["MW"], "c": [True]}, tmp_path) == [[1.5, 2.5, 1]]


@pytest.mark.parametrize(
    ("first", "said"),
    [
        (["4", "n/a", "6"], "'first' has numbers as text"),
        ([None] * 3, "without gaps"),
        ([0, 1, 2], "numbers the rows"),
        ([2**60 + 1] * 3, "not in range"),
    ],
)
def test_a_doubtful_parquet_column_is_neither_skipped_nor_taken(first, said, tmp_path):
    with pytest.raises(EnergyconvError, match=said):
        from_parquet({"first": first, "second": [7.0, 8, 9]}, tmp_path)
