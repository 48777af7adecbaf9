"""Options and names of output, as people and templates give them."""

import gzip
import shutil

import pytest

import energyconv
from energyconv.testing.samples import square
from tests.support import FIXTURES

STUDY = FIXTURES / "gems" / "dispatch"
INTEGER = FIXTURES / "lp" / "commitment.lp"


def test_a_switch_given_as_text_means_what_it_says(tmp_path):
    assert energyconv.diff(INTEGER, energyconv.read(INTEGER, relax="False")).same
    assert not energyconv.diff(INTEGER, energyconv.read(INTEGER, relax="True")).same
    with pytest.raises(energyconv.CannotHoldError, match="--allow-loss"):
        energyconv.write(square(), tmp_path / "out.gboml", allow_loss="false")


def test_the_switches_of_diff_and_validate_may_be_text_too():
    assert not energyconv.diff(INTEGER, INTEGER, solve="False").optima
    assert not energyconv.validate(__file__, skip_unrelated="False", ignore=None).ok


def test_write_takes_the_keywords_of_convert(tmp_path):
    assert energyconv.write(square(), tmp_path / "out", target_format="lp").target_format == "lp"


def test_numbers_may_be_given_as_text():
    assert energyconv.solve(INTEGER, gap="0", time_limit="60", jobs="1").status == "optimal"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"relax": "perhaps"}, "--relax cannot be"),
        ({"gap": "small"}, "--gap cannot be"),
        ({"limit": {"steps": -1}}, "from 0 upwards"),
        ({"limit": {"steps": None}}, "from 0 upwards"),
        ({"jobs": 1.5}, "--jobs cannot be"),
        ({"jobs": float("inf")}, "--jobs cannot be"),
        ({"scenarios": []}, "--scenarios needs a list"),
        ({"solver_options": 5}, "needs NAME=VALUE"),
        ({"transform": {"drop": "ramp"}}, "a list of texts"),
        ({"root": INTEGER}, "is not a folder"),
        ({"option": {"threads": 1}}, "solver_options"),
        ({"solver": 5}, "no solver '5'"),
        ({"format": ["lp"]}, "no format called"),
        ({"transform": [None]}, "no plugin has a transform"),
        ({"out": "results.csv", "results_format": 5}, "no results format '5'"),
    ],
)
def test_a_wrong_option_is_misuse(options, said):
    with pytest.raises(energyconv.UsageError, match=said):
        energyconv.solve(INTEGER, **options)


@pytest.mark.parametrize("name", ["-", "", "a\0b"])
def test_a_name_that_is_no_file_gets_no_output(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(energyconv.UsageError):
        energyconv.convert(INTEGER, name, force=True)
    with pytest.raises(energyconv.UsageError):
        energyconv.inspect(INTEGER, html=name)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("value", [None, 5, b"model.lp", "a\0b", [None]])
@pytest.mark.parametrize(
    "call",
    [
        energyconv.read,
        energyconv.solve,
        energyconv.validate,
        lambda value: energyconv.convert(INTEGER, value),
        lambda value: energyconv.diff(INTEGER, value),
        lambda value: energyconv.batch("solve", value),
    ],
)
def test_what_is_no_path_is_misuse(call, value):
    with pytest.raises(energyconv.UsageError, match="is not the name of a file or folder"):
        call(value)


def test_a_code_to_ignore_that_is_no_text_is_misuse():
    with pytest.raises(energyconv.UsageError, match="no code called '5'"):
        energyconv.validate(INTEGER, ignore=5)


def test_output_replaces_what_a_link_leads_to(tmp_path):
    (tmp_path / "latest.mps.gz").symlink_to("monday.mps.GZ")
    (tmp_path / "study.v2").mkdir()
    (tmp_path / "study").symlink_to("study.v2")
    energyconv.convert(INTEGER, tmp_path / "latest.mps.gz")
    energyconv.convert(STUDY, tmp_path / "study")
    assert (tmp_path / "latest.mps.gz").is_symlink()
    assert gzip.decompress((tmp_path / "monday.mps.GZ").read_bytes()).endswith(b"ENDATA\n")
    assert (tmp_path / "study.v2" / "input" / "system.yml").is_file()


@pytest.mark.parametrize(
    ("link", "real", "format", "start"),
    [
        ("out.mps.gz", "blob", None, b"\x1f\x8b"),
        ("out.mps", "real.gz", None, b"NAME"),
        ("latest.yml", "run.yaml", "gems", b"system:"),
    ],
)
def test_writers_go_by_the_name_of_a_link(link, real, format, start, tmp_path):
    (tmp_path / real).write_text("earlier")
    (tmp_path / link).symlink_to(real)
    energyconv.convert(STUDY, tmp_path / link, target_format=format, verify=True)
    assert (tmp_path / link).is_symlink()
    assert (tmp_path / real).read_bytes().startswith(start)
    optimum = energyconv.solve(STUDY).objective
    assert energyconv.solve(tmp_path / real).objective == pytest.approx(optimum)


def test_a_final_slash_means_a_folder(tmp_path):
    assert energyconv.convert(STUDY, f"{tmp_path}/study.v2/").target_format == "gems"
    assert (tmp_path / "study.v2" / "input" / "system.yml").is_file()


def test_a_bad_name_for_the_page_is_found_before_the_results_are_written(tmp_path):
    with pytest.raises(energyconv.UsageError, match="--html needs a file"):
        energyconv.solve(INTEGER, out=tmp_path / "results.csv", html=tmp_path)
    assert not any(tmp_path.iterdir())


def test_diff_gives_the_option_of_a_format_to_the_model_that_has_it(tmp_path):
    lone = shutil.copy(STUDY / "input" / "system.yml", tmp_path)
    found = {"library": STUDY / "input/model-libraries", "series": STUDY / "input/data-series"}
    energyconv.convert(STUDY, tmp_path / "out.gboml")
    optima = energyconv.diff(lone, tmp_path / "out.gboml", solve=True, **found).optima
    assert optima[0] == pytest.approx(optima[1])
    with pytest.raises(energyconv.UsageError, match="is for gems input"):
        energyconv.diff(INTEGER, INTEGER, **found)


def test_a_solution_is_short_to_show_and_helps_with_names():
    solution = energyconv.solve(STUDY)
    assert len(repr(solution)) < 100
    with pytest.raises(KeyError, match="did you mean 'battery'"):
        solution.values("batery", "level")
    with pytest.raises(KeyError, match="did you mean 'level'"):
        solution.values("battery", "levl")
