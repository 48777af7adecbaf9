import json

import pytest

from energyconv.io.display import inert_json, printable


@pytest.mark.parametrize("text", ["Tromsø 5 € a::b", r"C:\models\a.yml", "## a [title]"])
def test_ordinary_text_is_kept(text):
    assert printable(text) == text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a\n::error::b", r"a\n::error::b"),
        ("  ::error::b", r"  :\:error::b"),
        ("a ###[error]b ##vso[task.x]", r"a ##\#[error]b #\#vso[task.x]"),
        ("\x1b[2J\x9b\r\u202e\u2028\udc80", r"\x1b[2J\x9b\r\u202e\u2028\udc80"),
    ],
)
def test_controls_and_commands_are_escaped(text, shown):
    assert printable(text) == shown


def test_json_keeps_its_value_and_loses_the_marks():
    value = {"##[error]": "\\##vso[x]\x1b\x9b\x7f"}
    text = inert_json(value)
    assert json.loads(text) == value
    assert "##" not in text
    assert text.isprintable()
