"""Damaged input gives a value or a diagnostic. ENERGYCONV_MUTATIONS sets how many are tried."""

import math
import os
import random
from contextlib import suppress

import pytest

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.io.series import parse_table
from energyconv.io.text import decode
from energyconv.io.yaml_tree import load_yaml

COUNT = int(os.environ.get("ENERGYCONV_MUTATIONS", "2000"))
TABLES = ["1.5\n-2e3\n4\n", "1\t2\n3.5\t4\n", 'wet;dry\r\n"1,5";2\r\n3;4,25\r\n', "1.5,2\n3,4\n"]
DOCUMENTS = [
    "%TAG ! tag:a%20b,\n---\na: &x {b: [1, 'é'], c: ~}\nd:\n  <<: *x\n  e: |\n    f\n",
    '- !!str "a\\u00e9\\n"\n- ? [k]\n  : &y v\n- *y\n---\n[*y, !t x]\n',
]
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"'#%&*,-.:;<>?[\\]{|}!019eE\x80\xc3\xff"),
    *(b"nan", b"inf", b"<<: ", b"%ff", b"\\U", b"\xef\xbb\xbf", b"\xff\xfe", b"\xc2\xa0"),
]


def mutants(seeds):
    chance = random.Random(0)
    for _ in range(COUNT):
        data = bytearray(chance.choice(seeds).encode(chance.choice(["utf-8"] * 9 + ["utf-16"])))
        for _ in range(chance.randint(1, 4)):
            start = chance.randrange(len(data) + 1)
            data[start : start + chance.choice((0, 0, 1, 5))] = chance.choice(
                (b"", chance.choice(PIECES), chance.choice(PIECES), data[start // 2 : start])
            )
        yield bytes(data)


@pytest.mark.filterwarnings("error")
def test_a_damaged_table_is_whole_or_refused():
    read = 0
    for number, data in enumerate(mutants(TABLES)):
        with suppress(InvalidInputError):
            table = parse_table(decode(data, "f", Log()), "f", Log(), one_column=number % 2 == 0)
            assert table.ndim == 2 and table.size, data
            assert not any(map(math.isnan, table.flat)), data
            read += 1
    assert 0 < read < COUNT


def test_damaged_yaml_is_a_tree_or_a_diagnostic_with_a_place():
    refused = 0
    for data in mutants(DOCUMENTS):
        try:
            load_yaml(decode(data, "f", Log()), "f", Log())
        except InvalidInputError as error:
            assert error.diagnostics[0].place.file == "f", data
            refused += 1
    assert 0 < refused < COUNT
