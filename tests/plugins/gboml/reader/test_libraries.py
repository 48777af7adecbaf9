import pytest

import energyconv
from tests.plugins.gboml.support import errors, optimum, read, save
from tests.plugins.gboml.texts import BLOCKS, USER


def test_a_library_is_still_checked(tmp_path):
    (error,) = errors(tmp_path, BLOCKS.replace("<= most", "<= moist"))
    assert error.hint == "did you mean 'most'?"


def test_reading_a_file_as_a_library_is_a_warning_at_what_it_lacks(tmp_path):
    (warning,) = read(tmp_path, BLOCKS).warnings
    assert (warning.code, warning.severity) == ("gboml-incomplete", "warning")
    assert warning.place.line == 1
    assert "'global.scale' is not defined (and 2 more)" in warning.message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BLOCKS.replace("FIRST.p[t]", "PLANT.p[t] + PLAMT.p[t]"), "no node 'PLAMT'"),
        ("#GLOBAL scales = 1; load = {1};" + BLOCKS, "did you mean 'scales'"),
        (BLOCKS + "#NODE B #VARIABLES internal: y; #CONSTRAINTS y >= PLANT.p[0];", "'PLANT.p'"),
    ],
)
def test_a_missing_horizon_does_not_excuse_what_no_importer_can_supply(tmp_path, text, words):
    (error,) = errors(tmp_path, text)
    assert words in str(error)


def test_a_file_for_importing_that_states_a_horizon_is_checked_with_its_model(tmp_path):
    save(tmp_path, USER % (("parts.txt",) * 2), parts_txt="#TIMEHORIZON T = 9;" + BLOCKS)
    assert energyconv.validate(tmp_path).ok
    assert not energyconv.validate(tmp_path / "parts.txt").ok


def test_options_complete_a_file_without_horizon_and_globals(tmp_path):
    text = BLOCKS.replace("FIRST", "PLANT").replace("load[t]", "load")
    options = {"steps": 3, "set": ["global.scale=1", "global.load=2"]}
    assert optimum(read(tmp_path, text, options)) == 12
