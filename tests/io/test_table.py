"""Which columns are data, and in what order the rows come, for every reader of series."""

import numpy as np
import pandas as pd
import pytest

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.io.files import Files
from energyconv.io.series import parse_table, read_table
from energyconv_gboml.reader.data import read_vector

VALUES = [40, 61, 80, 30]
TIMES = pd.date_range("2031-03-14 22:00", periods=4, freq="h")
READERS = {
    "gems": lambda path, log: parse_table(path.read_text(), "f", log, one_column=True),
    "gboml": lambda path, log: read_vector(path, None, Files(), log),
    "set": lambda path, log: read_table(path, Files(), log).values,
}
SPELLINGS = [
    *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000+00:00", "%Y/%m/%d %H:%M"),
    *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p"),
    *("%d-%b-%Y %H:%M", "%d %B %Y %H:%M", "%b %d %Y %H:%M", "%Y%m%dT%H%M", "%Y%m%d:%H%M"),
    "%Y%m%d%H",
]
SECONDS = (TIMES - pd.Timestamp("1970")) // pd.Timedelta("1s")
DATED = {
    **{each: ("time", TIMES.strftime(each)) for each in SPELLINGS},
    "interval": ("MTU", TIMES.strftime("%d.%m.%Y %H:%M - %d.%m.%Y %H:59")),
    "date and clock": ("day,clock", TIMES.strftime("%d.%m.%Y,%H:%M")),
    "date and hour": ("date,hour", TIMES.strftime("%Y-%m-%d,%H")),
    "calendar": ("Year,Month,Day,Hour", TIMES.strftime("%Y,%m,%d,%H")),
    "spreadsheet": ("when", [f"{each / 86400 + 25569:.6f}" for each in SECONDS]),
    "named zone": ("MTU (CET/CEST)", TIMES.strftime("%d/%m/%Y %H:%M:%S (CET)")),
    "span of hours": (",Hours", [f"{t:%d-%m-%Y,%H}\xa0-\xa0{t.hour + 1:02}" for t in TIMES]),
    "hour ending": ("Hour Ending", (TIMES + pd.Timedelta("1h")).strftime("%m/%d/%Y %H:%M")),
    "hours from 1": ("Datum,Stunde", [f"{t:%d.%m.%Y},{t.hour + 1}" for t in TIMES]),
    "periods": ("date,period", [f"{t:%d.%m.%Y},{t.hour + 1}" for t in TIMES]),
    "unix": ("when", SECONDS),
    "unix ms": ("when", SECONDS * 1000),
}
COUNTED = {
    "pandas": ("", range(4)),
    "saved twice": (",Unnamed: 0", [f"{k},{k}" for k in range(4)]),
    "hours": ("hour", range(6, 10)),
    "over midnight": ("Hour of day", [22, 23, 0, 1]),
    "hour and day": ("hour,day", ["22,1", "23,1", "0,2", "1,2"]),
    "minutes": ("time [min]", range(0, 60, 15)),
    "clock": ("from", ["06:00", "07:00", "08:00", "09:00"]),
}


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (tmp_path / "series.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "series.csv"

    return write


def labelled(name, labels, order=1, mark=",", title="0"):
    rows = [f"{label},{value}" for label, value in zip(labels, VALUES, strict=True)]
    return [line.replace(",", mark) for line in (f"{name},{title}", *rows[::order])]


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("form", [*DATED, *COUNTED])
def test_labels_are_no_data_and_put_the_rows_in_order(form, reader, file):
    titles = ["load", "0"] if form in ("pandas", "hours", SPELLINGS[0]) else ["load"]
    for order, mark, title in ((o, m, t) for o in (1, -1) for m in ",;\t" for t in titles):
        path = file(*labelled(*(DATED | COUNTED)[form], order, mark, title))
        assert READERS[reader](path, Log()).ravel().tolist() == VALUES, path.read_text()


@pytest.mark.parametrize("form", DATED)
def test_each_spelling_gives_the_same_times(form, file):
    log = Log()
    [times] = read_table(file(*labelled(*DATED[form], title="load")), Files(), log).times
    assert np.array_equal(times, TIMES.values)
    assert not list(log)


@pytest.mark.parametrize("form", ["spreadsheet", "unix", SPELLINGS[0], SPELLINGS[4]])
@pytest.mark.parametrize("mark", " \t")
def test_times_need_no_heading(form, mark, file):
    path = file(*labelled(*DATED[form], mark=mark)[1:])
    assert READERS["set"](path, Log()).ravel().tolist() == VALUES


def test_the_default_forms_of_pandas_keep_every_scenario(tmp_path):
    path, table = tmp_path / "table", [[5, 6.5], [7, 8], [9, 1]]
    for frame in (pd.DataFrame(table), pd.DataFrame(table, TIMES[:3]).iloc[::-1]):
        for write in (frame.to_csv, frame.rename(columns=str).to_parquet):
            write(path)
            assert READERS["set"](path, Log()).tolist() == table


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("n,load|6,40|7,61|8,80", "'n' numbers the rows"),
        ("hour,load|6,40|9,61|7,80", "not in the order of 'hour'"),
        ("t,load|2031-03-03 00:00,40|2031-03-03 00:00,61", "several rows are for 2031-03-03 00:00"),
        ("day,hour,load|2,0,4|2,1,5|1,0,6|1,1,7", "not in the order of 'day', 'hour'"),
        ("t,wet,dry|2031-03-01,4,n/a|2031-03-02,6,n/a", "'n/a' is not a number"),
        ("t,load|2031-02-30,40|2031-03-01,61", "'2031-02-30' is not a date"),
        ("t,load|2031-03-01,40|total,61", "'total' is not a date or a time"),
        ("t,load|2031-03-01,40|2031-03-02,", "column 2: the cell is empty"),
        ("t,load|2031-03-01,about 40|2031-03-02,6", "'about 40' is not a number"),
        ("2031-03-01|2031-03-02", "no column holds numbers"),
    ],
)
def test_doubtful_labels_are_refused(text, said, file):
    with pytest.raises(InvalidInputError, match=said):
        READERS["set"](file(*text.split("|")), Log())


@pytest.mark.parametrize(
    ("text", "reader", "said"),
    [
        ("6\t40|7\t61|8\t80", "set", "first column counts the rows"),
        ("6;40|7;61|8;80", "gboml", "first column counts the rows"),
        ("sec,load|0,40|900,61|1800,80", "set", "'sec' rises evenly"),
        ("hour;wet;dry|1;4;|2;6;|3;8;", "set", "'dry' has no values"),
        ("0,1,2|4,9,6|7,8,2", "gems", "first row counts the columns"),
        ("0|40.0|41.5", "gems", "first row counts the columns"),
        ("0|40.0|41.5", "gboml", "first row counts the columns"),
        ("2019,2020|40.0,3.0|41.5,2.5", "set", "first row counts the columns"),
        ("t,load|1,4|2,6|3,8|7,3", "set", "'t' does not count the rows"),
        ("hour,load|1,4|2,6|3,8|5,3", "set", "5 follows 3"),
        ("2031-03-01,4|2031-03-02,6|2031-03-03,8|2031-03-05,3", "gems", "2031-03-05 00:00 follows"),
    ],
)
def test_what_may_be_a_label_or_a_missing_row_gets_a_warning(text, reader, said, file):
    log = Log()
    READERS[reader](file(*text.split("|")), log)
    assert any(said in each.message for each in log)


@pytest.mark.parametrize(
    "names", ["NO1,NO2", "NO,SE", "H2,CH4", "ts1,ts2", "year1,year2", "Year 2019,Year 2020", "T,U"]
)
def test_data_is_not_dropped_for_a_name_that_resembles_a_label(names, file):
    table = [[5, 6], [7, 8], [19, 4]]
    rows = [f"{a},{b}" for a, b in table]
    assert READERS["set"](file(names, *rows), Log()).tolist() == table
    dated = (f"{time},{row}" for time, row in zip(TIMES, rows, strict=False))
    assert READERS["set"](file(f"time,{names}", *dated), Log()).tolist() == table


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    "text",
    [
        "load,hour|61,1|40,0",
        '"MTU","Area","Price","Currency"|"01.03.2031 00:00 - 01.03.2031 01:00","BZN NO1","40","EUR"'
        '|"01.03.2031 01:00 - 01.03.2031 02:00","BZN NO1","61","EUR"',
    ],
)
def test_labels_may_stand_beside_or_after_the_data(text, reader, file):
    assert READERS[reader](file(*text.split("|")), Log()).ravel().tolist() == [40, 61]


def test_rows_that_have_only_a_date_share_their_day(file):
    rows = (f"2031-03-0{3 + k // 2},{each},{7 / each}" for k, each in enumerate(VALUES))
    table = read_table(file("date,night,day", *rows), Files(), Log())
    assert table.values.tolist() == [[each, 7 / each] for each in VALUES]
    assert np.array_equal(table.times[0], pd.date_range("2031-03-03", periods=4, freq="12h").values)


def test_the_hour_that_comes_twice_in_autumn_keeps_its_place(file):
    rows = ["01:00,4", "02:00,9", "02:00,6", "03:00,5"]
    path = file("time,load", *(f"26.10.2031 {row}" for row in rows))
    assert READERS["set"](path, Log()).ravel().tolist() == [4, 9, 6, 5]
