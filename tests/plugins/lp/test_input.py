"""Files as people save them, and files that are damaged."""

import gzip
import os
import random
import re

import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.reading import Sample
from energyconv_lp.sniff import sniff_lp, sniff_mps
from tests.plugins.lp.meaning import meaning_of
from tests.plugins.lp.test_read_mps import MARKED, mps
from tests.support import FIXTURES

LP = (FIXTURES / "lp" / "commitment.lp").read_text()
FIXED = (FIXTURES / "mps" / "fixed-columns.mps").read_text()
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces and blank lines": lambda text: f"\n{text}".replace("\n", " \n\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "exponents": lambda text: text.replace("90", "9E+01").replace("8.0\n", "80e-1\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("save", SAVED)
@pytest.mark.parametrize("text", [LP.replace("base", "båse"), FIXED.replace("GAS", "GÅS")])
def test_a_file_means_the_same_however_it_is_saved(text, save, tmp_path):
    (tmp_path / "clean").write_text(text, encoding="utf-8")
    (tmp_path / "SAVED.TXT").write_bytes(SAVED[save](text))
    clean, saved = (meaning_of(energyconv.read(tmp_path / name)) for name in ("clean", "SAVED.TXT"))
    assert saved == clean


@pytest.mark.parametrize(
    "text",
    ["", "min: 3\nmax: 5\n", "name: CI\non: push\n", "NAME,VALUE\na,1\n", "Max wrote this.\n"],
)
def test_other_files_are_not_claimed(text, tmp_path):
    sample = Sample(tmp_path / "file.txt", text.encode(), text)
    assert (sniff_lp(sample), sniff_mps(sample)) == (0, 0)


def test_an_objective_longer_than_the_sample_is_recognised(tmp_path):
    terms = "".join(f" +1 x{k}\n" for k in range(10_000))
    (path := tmp_path / "long").write_text(f"Minimize\n obj:\n{terms}Subject To\nEnd\n")
    assert energyconv.inspect(path).to_json()["columns"] == 10_000


SEEDS = {
    "lp": [
        LP,
        (FIXTURES / "lp" / "quadratic-commitment.lp").read_text(),
        "max 2\nst\n -1 <= x + y <= inf\n b = 1 -> x >= y\nbounds\n y free\nsos\n s: S1::\nend",
    ],
    "mps": [
        FIXED,
        mps("RANGES\n R r 2\nBOUNDS\n MI B x\n UP B x 4\nQUADOBJ\n x x 2", columns=MARKED),
        mps("BOUNDS\n BV B x\n FX B y 1\nQMATRIX\n x y 2", head="OBJSENSE\n MAX\nOBJNAME obj"),
    ],
}
NOISE = [
    *"+-*^[]/:<>=.,$\\'\t\n\0é٣\u017f\x0c ",
    "1e999",
    "1e308",
    "nan",
    "-inf",
    "0",
    "->",
    " " * 9,
]


def mutated(text, rng):
    pieces = re.findall(r"\s|\w+|.", text)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(pieces) + 1)
        new = rng.choice(
            [[], [rng.choice(NOISE)], rng.choices(pieces or [""], k=rng.randint(1, 3))]
        )
        pieces[start : start + rng.choice([0, 1, 1, 2, 9])] = new
    return "".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", SEEDS)
def test_a_damaged_file_gives_a_model_or_a_diagnostic(format, tmp_path):
    rng, path, models = random.Random(0), tmp_path / f"m.{format}", 0
    count = int(os.environ.get("ENERGYCONV_MUTATIONS", "300"))
    for _ in range(count):
        path.write_text(mutated(rng.choice(SEEDS[format]), rng), encoding="utf-8")
        try:
            compile_system(energyconv.read(path, format=format))
            models += 1
        except energyconv.EnergyconvError as error:
            assert all(each.place for each in error.diagnostics)
    assert 0 < models < count
