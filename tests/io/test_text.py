import codecs
import unicodedata

import pytest

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.io.scalars import parse_flag, parse_number
from energyconv.io.text import decode

TEXT = "name: Tromsø é\nprice: 5 €\n"


@pytest.mark.parametrize(
    "data",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        codecs.BOM_UTF8 * 2 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        unicodedata.normalize("NFD", TEXT).encode(),
        TEXT.encode() + b"\x1a",
    ],
)
def test_unicode_forms_equal_the_clean_text(data):
    log = Log()
    assert decode(data, "f", log) == TEXT
    assert not list(log)


@pytest.mark.parametrize(
    ("data", "line"),
    [(TEXT.encode("cp1252"), 1), (TEXT.encode().replace("€".encode(), b"\x80"), 2)],
)
def test_windows_bytes_are_read_with_a_warning(data, line):
    log = Log()
    assert decode(data, "f", log) == TEXT
    assert [(each.code, each.place.line) for each in log] == [("encoding", line)]


def test_different_bytes_never_become_the_same_name():
    assert len({decode(bytes([65, byte]), "f", Log()) for byte in range(128, 256)}) == 128


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"PK\x03\x04\x14\0\0\0\xff", "CSV"), (TEXT.encode("utf-16")[:-1], "UTF-16")],
)
def test_what_is_not_text_is_refused(data, words):
    with pytest.raises(InvalidInputError, match=words):
        decode(data, "f", Log())


@pytest.mark.parametrize(
    ("text", "value"),
    [("010", 10), ("-.5", -0.5), ("1E+05", 1e5), ("-.inf", -float("inf")), (" 5. ", 5)]
    + [(text, None) for text in ("", "1_0", "0x10", "12:30", "1,5", "1e", "\u0663")],
)
def test_numbers(text, value):
    assert parse_number(text) == value


def test_a_long_run_of_digits_does_not_backtrack():
    assert parse_number("1" * 200_000 + "x") is None


def test_flags():
    assert [parse_flag(text) for text in ("True", "yes", "OFF", "2")] == [True, True, False, None]
