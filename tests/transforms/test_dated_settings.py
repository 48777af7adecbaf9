"""`--set` with a table that has dates, on a model that has dates."""

import pandas as pd
import pytest

import energyconv
from tests.support import ROOT

CASE = ROOT / "fixtures/shop/cascade.yaml"
PRICES = [28.0, 30, 26, 28, 37, 39, 35, 52, 50, 55, 41, 44]
DAY = pd.date_range("2031-03-03", periods=12, freq="h")


def optimum(value, source=CASE, **options):
    settings = {"Spot.sale_price": value, "Spot.max_sale": list(range(10, 130, 10))}
    return energyconv.solve(source, set=settings, **options).objective


@pytest.fixture
def saved(tmp_path):
    def save(series, **options):
        series.to_csv(tmp_path / "prices.csv", **options)
        return tmp_path / "prices.csv"

    return save


@pytest.mark.parametrize("steps", [None, "3:9"])
def test_rows_go_to_the_steps_of_their_dates(steps, saved):
    expected = pytest.approx(optimum(PRICES, steps=steps))
    assert optimum(PRICES[::-1], steps=steps) != expected
    prices = pd.Series(PRICES, DAY)
    week = prices.reindex(pd.date_range("2031-03-01", periods=168, freq="h"), fill_value=99)
    assert optimum(saved(prices[::-1]), steps=steps) == expected
    assert optimum(saved(week, date_format="%m/%d/%Y %H:%M"), steps=steps) == expected
    assert optimum(week[::-1], energyconv.read(CASE), steps=steps) == expected


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (DAY + pd.Timedelta(days=138), "period differs: the rows are for 2031-07-19 00:00 to"),
        (pd.date_range(DAY[0], periods=12, freq="15min"), "15 min apart, and the model's .* 1 h"),
        (DAY.delete(5).append(DAY[-1:].shift(1)), "no row for the step at 2031-03-03 05:00"),
    ],
)
def test_other_times_are_refused_unless_rows_are_taken_by_position(times, said, saved):
    path = saved(pd.Series(PRICES, times)[::-1])
    with pytest.raises(energyconv.EnergyconvError, match=f"{said}.*--set-by-position"):
        optimum(path)
    assert optimum(path, set_by_position=True) == pytest.approx(optimum(PRICES))


def test_an_offset_that_leaves_two_readings_is_refused(saved):
    times = pd.date_range("2031-03-02", periods=72, freq="h", tz="Etc/GMT-1")
    with pytest.raises(energyconv.EnergyconvError, match="in two ways"):
        optimum(saved(pd.Series(30.0, times)))
