"""Files as SHOP and people write them, and what is wrong with them."""

import json
import zipfile
from datetime import timedelta

import jsonschema
import pytest
import yaml

import energyconv
from energyconv.io.files import Files
from energyconv.pipeline.detection import recognise
from tests.plugins.shop import schema_source
from tests.plugins.shop.cases import (
    START,
    by_scenario,
    changed,
    hourly,
    hydro,
    machine,
    messages,
    near,
    optimum,
    saved,
    schema_findings,
)
from tests.support import FIXTURES, corpus_cases

FOLDER = FIXTURES / "shop"
CLEAN = (FOLDER / "every-datatype.yaml").read_text(encoding="utf-8")
BASE = hydro(1, 2)


def canonical(content, folder, name="case.yaml"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    energyconv.convert(path, folder / "out.yaml", target_format="shop")
    return (folder / "out.yaml").read_text(encoding="utf-8")


def stamps(spelling):
    text = CLEAN.replace("2031-03-03  ", "2031-03-03 00:00:00  ")
    for hour in range(4):
        text = text.replace(
            f"2031-03-03 0{hour}:00:00", (START + timedelta(hours=hour)).strftime(spelling)
        )
    return text


TWINS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "trailing spaces and blank lines": CLEAN.replace("\n", "  \n\n"),
    "quoted numbers": CLEAN.replace("1.8", "'1.8'").replace("- 316.5", '- "316.5"'),
    "exponents": CLEAN.replace("1e-05", "1E-05").replace("outlet_line: 200", "outlet_line: 2E+02"),
    "tabs in a stochastic row": CLEAN.replace(" 44.5   28", "44.5\t28"),
    "null ref": CLEAN.replace("ref: 0", "ref: null"),
    **{f"off as {word}": CLEAN.replace(".nan", word) for word in ("NaN", "nan", "null", "1e40")},
    **{
        spelling: stamps(spelling)
        for spelling in (
            "%Y-%m-%dT%H:%M:%S",
            "%Y-%m-%d %H:%M",
            "%Y-%m-%d %H-%M-%S",
            "%Y-%m-%d %H:%M:%S.000",
            "%Y/%m/%d %I:%M %p",
            "%d.%m.%Y %H:%M",
            "%d %b %Y %H:%M",
            "%Y%m%d%H",
            "%Y%m%d%H%M%S",
            "%Y-%m-%dT%H:%M:%SZ",
        )
    },
}


@pytest.mark.parametrize("form", TWINS)
def test_an_ordinary_file_equals_its_clean_twin(form, tmp_path):
    assert canonical(TWINS[form], tmp_path, "CASE.YML") == canonical(CLEAN, tmp_path)


@pytest.mark.parametrize(("word", "expected"), [("True", 0), ("yes", 0), ("1", 0), ("no", -300)])
def test_flags_may_be_words(word, expected, tmp_path):
    assert optimum(
        saved(changed(BASE, generator={"G1": {"maintenance_flag": word}}), tmp_path)
    ) == near(expected)


def test_only_flags_may_be_words(tmp_path):
    source = saved(changed(BASE, market={"red_flag": {"sale_price": "yes"}}), tmp_path)
    with pytest.raises(energyconv.InvalidInputError, match="must be a number"):
        energyconv.read(source)


@pytest.mark.parametrize(
    ("clock", "start"),
    [("%H:%M:%S+01:00", "2031-03-02T23:00:00"), ("%H:%M-05", "2031-03-03T05:00:00")],
)
def test_offsets_become_utc(clock, start, tmp_path):
    (tmp_path / "case.yaml").write_text(stamps(f"%Y-%m-%dT{clock}"), encoding="utf-8")
    system = energyconv.read(tmp_path / "case.yaml")
    assert str(system.horizon.times[0]) == start
    assert "converted to UTC" in messages(system.warnings)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1.8", "1,8", "decimal point"),
        (" 44.5   28", "44,5 28", "must be a number"),
        (" 44.5   28", "44.5;28", "must be a number"),
        (" 44.5   28", "44.5 28 3", "and the first has"),
        ("1.8", ".nan", "must be a number"),
        ("1.8", "", "is empty"),
        ("- 316.5", "-", "is empty"),
        ("- 316.5", "- 300", "level that falls"),
        ("      max_vol: 3 ", "      start_vol: 3 ", "comes twice"),
        ("2031-03-03 01:00:00: 1e-05", "2031-03-03T00:00: 5", "twice"),
        ("2031-03-03 01:00:00: 1e-05", "03/04/2031 01:00: 5", "day or month first"),
        ("2031-03-03 01:00:00: 1e-05", "2031-02-30 01:00:00: 5", "not a time"),
        ("2031-03-03 01:00:00: 1e-05", "2031-03-03 01:00:00Z: 5", "with and without an offset"),
        ("00: 30", "00: 0", "at least a second"),
        ("timeresolution", "timeresolutoin", "did you mean 'timeresolution'"),
        ("to: Weir", "to: Wier", "did you mean 'Weir'"),
        ("  from_type: junction\n", "", "'from_type'"),
        ("connection_spill", "connection_spil", "did you mean 'connection_spill'"),
        ("0.75", "0.6", "adds up to 0.85"),
        ("scenario_id: 2", "scenario_id: 3", "from 1"),
        ("ref: 120", "ref: 105", "same head"),
        ("ENERGY", "ENERGI", "did you mean 'ENERGY'"),
        ("start sim 2", "penalty cost /load high", "needs a number"),
        ("start sim 2", "set universal_mip /maybe", "one of on, off"),
        ("2031-03-03 03:00:00", "9999-01-01 00:00:00", "--limit steps"),
    ],
)
def test_a_fault_has_its_cause_and_line(old, new, words, tmp_path):
    assert old in CLEAN
    with pytest.raises(energyconv.InvalidInputError, match=words) as caught:
        canonical(CLEAN.replace(old, new), tmp_path)
    assert all(each.place.line for each in caught.value.diagnostics)


def test_one_run_reports_every_fault(tmp_path):
    text = CLEAN.replace("1.8", "much").replace("minute", "week").replace("to: Weir", "to: Sea")
    with pytest.raises(energyconv.InvalidInputError) as caught:
        canonical(text, tmp_path)
    assert len(caught.value.diagnostics) == 3


@pytest.mark.parametrize(
    ("time", "hours"),
    [
        ({"timeunit": "minute", "timeresolution": 50}, [50 / 60, 50 / 60, 20 / 60]),
        (
            {"timeresolution": {START - timedelta(days=9): 0.5, START + timedelta(minutes=50): 2}},
            [0.5, 0.5, 1],
        ),
        ({"timeunit": "minute", "timeresolution": {"x": [0, 60], "y": [60, 30]}}, [1, 0.5, 0.5]),
        ({"timeunit": "second", "timeresolution": 3600}, [1, 1]),
        (
            {
                "endtime": START + timedelta(hours=4000),
                "timeunit": "second",
                "timeresolution": {"x": [0, 3000 * 3600], "y": [1400 * 3600, 100 * 3600]},
            },
            [1400, 1400, 1200],
        ),
    ],
)
def test_the_grid(time, hours, tmp_path):
    system = energyconv.read(saved(BASE | {"time": BASE["time"] | time}, tmp_path))
    assert system.horizon.hours.tolist() == pytest.approx(hours)


OVERLAY = {"model": {"market": {"Spot": {"sale_price": 5}}}, "connections": BASE["connections"]}


def test_overlays_replace_attributes_and_repeat_no_connection(tmp_path):
    base, overlay = saved(BASE, tmp_path, "a.yaml"), saved(OVERLAY, tmp_path, "b.yaml")
    assert optimum(tmp_path) == optimum(base, overlay=[overlay]) == near(-1000)
    assert optimum(overlay, overlay=[base]) == near(-300)
    base.write_text(f"{base.read_text()}---\n{overlay.read_text()}")
    assert optimum(base) == near(-1000)


@pytest.mark.parametrize("wrapped", [False, True])
def test_split_files_and_their_zip(wrapped, tmp_path):
    (folder := tmp_path / "case").mkdir()
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        for name, tree in (BASE | {"metadata": {"made": "today"}}).items():
            archive.write(
                saved({name: tree} if wrapped else tree, folder, f"{name}.yaml"), f"{name}.yaml"
            )
    assert optimum(folder) == optimum(tmp_path / "case.zip") == near(-300)


def test_a_zip_is_bounded_and_checked(tmp_path):
    path = tmp_path / "case.shop.zip"
    energyconv.convert(FOLDER / "cascade.yaml", path)
    with pytest.raises(energyconv.InvalidInputError, match="archive-bytes"):
        energyconv.read(path, limit="archive-bytes=1000")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(energyconv.InvalidInputError, match="cannot be read"):
        energyconv.read(path)


def test_only_shop_is_recognised(tmp_path):
    def format_of(path):
        found = recognise(path, Files())
        return found and found[0].name

    others = {"jobs": {"test": {"time": 3}}}, {"model": {"layers": 4}, "commands": ["make"]}
    assert [format_of(saved(each, tmp_path, "model.yaml")) for each in others] == [None, None]
    assert format_of(saved(BASE["model"], tmp_path, "model.yaml")) == "shop"
    for text in (
        json.dumps(BASE, default=str, skipkeys=True),
        yaml.safe_dump(BASE, default_flow_style=True),
    ):
        (tmp_path / "flow.yaml").write_text(text)
        assert format_of(tmp_path / "flow.yaml") == "shop"
    (tmp_path / "sorted.json").write_text(json.dumps(schema_source.schema(), sort_keys=True))
    assert format_of(FOLDER) is format_of(schema_source.PATH) is None
    assert format_of(tmp_path / "sorted.json") is None


def test_too_many_objects_for_the_horizon_are_refused(tmp_path):
    source = saved(hydro(*range(50)), tmp_path)
    with pytest.raises(energyconv.InvalidInputError, match="objects times steps"):
        energyconv.read(source, limit="problem-size=199")
    assert energyconv.read(source, limit="problem-size=199", steps=10).horizon.steps == 10


def test_a_template_is_valid_and_has_no_optimum():
    system = energyconv.read(FOLDER / "abridged-template.yaml")
    assert list(system.elements)[:2] == ["Tarn", "Falls"]
    with pytest.raises(
        energyconv.CannotHoldError, match=r"(?s)no time section.*'Tarn' has no 'max_vol'"
    ):
        energyconv.solve(system)


def test_what_is_not_modelled_is_named_in_every_solve_and_conversion(tmp_path):
    case = changed(
        BASE,
        "",
        ["set merge /on", "read model more.ascii", "set mipgap 0.01", "print model"],
        reservoir={"Lake": {"evaporation_rate": 1, "inflwo": 3, "latitude": 60}},
        plant={
            "Station": {
                "tides": hourly(0, 0),
                "ownership": 50,
            }
        },
        generator={"G1": {"discharge_schedule": 5, "discharge_schedule_flag": 0}},
    )
    source = saved(case, tmp_path)
    solved = messages(energyconv.solve(source).diagnostics)
    losses = energyconv.convert(source, tmp_path / "out.lp").losses
    lost = "\n".join(loss.message for loss in losses if loss.changes_optimum)
    for words in (
        "'evaporation_rate' of reservoir 'Lake'",
        "'ownership' of plant 'Station'",
        "'set merge /on'",
        "its file is not read",
    ):
        assert words in solved and words in lost
    assert not any(word in solved for word in ("tides", "latitude", "discharge_schedule", "mipgap"))
    assert "unknown attribute 'inflwo'" in solved and "did you mean 'inflow'" in solved
    assert {"commands", "unknown attributes", "level and efficiency curves"} <= {
        each.kind for each in losses
    }
    assert not energyconv.convert(source, tmp_path / "out.shop.zip").losses


def test_a_stochastic_series_needs_its_scenarios(tmp_path):
    case = changed(BASE, market={"Spot": {"sale_price": by_scenario("1 9 9")}})
    assert optimum(saved(case, tmp_path)) == near(-200)
    assert "first value is used" in messages(energyconv.read(saved(case, tmp_path)).warnings)
    with pytest.raises(energyconv.InvalidInputError, match="3 values in a row"):
        energyconv.read(saved(changed(case, scenario={"S2": {"scenario_id": 2}}), tmp_path))


@pytest.mark.parametrize(
    ("links", "hint"),
    [
        ("Station>Bus", "each of its generators"),
        ("Lake>Brook Brook>Station", "only the other way round"),
        ("Lake>Bus", "a reservoir may lead to creek_intake, cut_group"),
        ("Bus>G1 Spot>Bus Station>Brook", None),
    ],
)
def test_a_connection_that_shop_would_refuse_is_named(links, hint, tmp_path):
    case = changed(BASE, links, busbar={"Bus": {}}, river={"Brook": {}})
    (checked,) = energyconv.validate(saved(case, tmp_path)).files
    found = [each for each in checked.diagnostics if each.code == "portability"]
    assert [hint in each.hint and each.place.line > 1 for each in found] == [True] * bool(hint)


def test_a_namesake_in_a_later_file_is_not_ambiguous(tmp_path):
    later = saved({"model": {"generator": {"Lake": machine()}}}, tmp_path, "later.yaml")
    system = energyconv.read(saved(BASE, tmp_path), overlay=[later])
    assert "reservoir_Lake" in system.elements


def test_the_schema_follows_the_table_of_attributes():
    assert json.loads(schema_source.PATH.read_text()) == schema_source.schema()


def test_the_schema_tells_good_from_bad(tmp_path):
    assert [schema_findings(path) for path in FOLDER.glob("*.yaml")] == [""] * len(
        list(FOLDER.glob("*.yaml"))
    )
    bad = changed(BASE, reservoir={"Lake": {"max_vol": "much", "vol_head": {"x": [0]}}})
    assert all(word in schema_findings(saved(bad, tmp_path)) for word in ("max_vol", "'y'"))


@pytest.mark.parametrize("case", corpus_cases("shop", "optimal", "infeasible", "readable"))
def test_the_schema_accepts_the_corpus(case):
    assert not schema_findings(case["path"])


@pytest.mark.parametrize("case", corpus_cases("shop", "optimal", "infeasible"))
def test_the_corpus_has_its_optima(case):
    solution = energyconv.solve(case["path"], gap=1e-4)
    assert solution.status == case["expect"]
    assert solution.objective == pytest.approx(case.get("objective"), rel=case.get("rel_tol"))


@pytest.mark.parametrize("case", corpus_cases("shop", "invalid"))
def test_the_corpus_has_its_faults(case):
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(case["path"])
    said = " ".join(each.message for each in caught.value.diagnostics)
    assert all(word in said for word in case["mentions"])


@pytest.mark.parametrize("fixture", ["every-datatype", "cascade"])
def test_the_schema_suits_an_ordinary_loader(fixture):
    jsonschema.validate(
        yaml.safe_load((FOLDER / f"{fixture}.yaml").read_bytes()), schema_source.schema()
    )
