"""A text means the same, and gets the same diagnostics, however much of it is read at once."""

import os
import random
from collections import Counter

import numpy as np
import pytest

from energyconv_lp.reader import lp_runs, lp_scanner, mps_lines
from energyconv_lp.reader.numbering import UNKNOWN, Numbering
from energyconv_lp.reader.words import Words
from tests.plugins.lp.meaning import meaning_of, parse
from tests.plugins.lp.test_input import mutated

COUNT = int(os.environ.get("ENERGYCONV_MUTATIONS", "60"))
NAMES = ["x", "y", "v_plant.output(1)", "v_plant.output(2)", "w" * 70, "w" * 71, "é", "f[a,-1]"]
KEYWORDS = ["st", "gen", "end", "inf", "free", "nan", "e1"]
NUMBERS = [*["0", "1", "2.5", ".5", "1e3", "0.123456789012"] * 5, "1e30"]


def number(rng):
    return rng.choice(["", "", "-", "+"]) + rng.choice(NUMBERS)


def random_lp(rng):
    def name():
        return rng.choice(NAMES * 5 + KEYWORDS)

    def term(signs="+-"):
        return rng.choice(signs) + rng.choice(["", " "]) + rng.choice(["", *NUMBERS[:3]]) + " "

    def terms():
        later = (rng.choice(" \n") + term() + name() for _ in range(rng.randrange(5)))
        return term("  +-") + name() + "".join(later)

    def relation():
        return f" {rng.choice(['<=', '>=', '='])} {rng.choice([number(rng)] * 5 + ['-inf'])}"

    def bound():
        floor = f"{rng.choice([number(rng), '-Inf'])} <= {name()}"
        forms = [floor, f"{floor} <= {number(rng)}", name() + relation(), f"{name()} Free"]
        return f" {rng.choice(forms)}"

    labels = (rng.choice(["", f"c{rng.randrange(20)}: ", f"d{k}:\n"]) for k in range(5))
    lines = ["min", terms(), "st", *(label + terms() + relation() for label in labels)]
    lines += ["bounds", *(bound() for _ in range(5))]
    return "\n".join([*lines, "general", f" {name()} {name()}", "binary", f" {name()}", "end\n"])


def random_mps(rng):
    rows = rng.sample(["obj", "r", "s", "q" * 80], 4)
    lines = ["ROWS", *(f" {'N' if row == 'obj' else rng.choice('GLEN')} {row}" for row in rows)]
    lines.append("COLUMNS")
    for name in rng.choices(NAMES, k=5):
        lines.append(rng.choice(["", "* note", " M 'MARKER' 'INTORG'", " M 'MARKER' 'INTEND'"]))
        for pairs in rng.choices([1, 2], k=2):
            lines.append(name + "".join(f" {row} {number(rng)}" for row in rng.sample(rows, pairs)))
    for section in ("RHS", "RANGES"):
        lines += [section, *(f" {rng.choice('AA B')} {row} {number(rng)}" for row in rows[:3])]
    lines.append("BOUNDS")
    for kind in rng.choices(["UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV"], k=6):
        lines.append(f" {kind} {rng.choice('BBBC')} {rng.choice(NAMES)} {number(rng)}")
    return "\n".join([*lines, "ENDATA\n"])


def outcome(text, format, narrow):
    system, log = parse(text, format, narrow)
    meaning = meaning_of(system) if system.nodes else None
    order = meaning and (list(meaning.columns), list(meaning.rows))
    findings = [(each.message, each.hint, each.place[1:]) for each in (*log, *system.obstacles)]
    return meaning, order, findings


def cases(make):
    rng = random.Random(0)
    for _ in range(COUNT):
        text = make(rng)
        yield rng.choice([text, mutated(text, rng).replace("\0", "")]), rng.random() < 0.25


def test_runs_of_lp_agree_with_the_statement_parser(monkeypatch):
    runs, match = Counter(), lp_runs.match

    def counted(item, text, start):
        run = match(item, text, start)
        runs[item] += run is not None
        return run

    monkeypatch.setattr(lp_runs, "SHORTEST_RUN", 1)
    monkeypatch.setattr(lp_scanner, "RUN_PAUSE", 0)
    for text, narrow in cases(random_lp):
        monkeypatch.setattr(lp_runs, "match", lambda *_: None)
        expected = outcome(text, "lp", narrow)
        monkeypatch.setattr(lp_runs, "match", counted)
        assert outcome(text, "lp", narrow) == expected, text
    for item in (lp_runs.TERM, lp_runs.ROW, lp_runs.BOUND, lp_runs.INTEGER):
        assert runs[item] > COUNT / 2


def test_mps_is_the_same_wherever_its_chunks_end(monkeypatch):
    models = 0
    for text, narrow in cases(random_mps):
        with monkeypatch.context() as patch:
            patch.setattr(mps_lines, "CHUNK", 120)
            in_pieces = outcome(text, "mps", narrow)
        assert outcome(text, "mps", narrow) == in_pieces, text
        models += in_pieces[0] is not None
    assert COUNT / 4 < models < COUNT


def test_words_are_split_as_python_splits_them():
    text = f"a\tb\u2003é\x1fc\x01d\n\n  {'long' * 30} 1d2"
    words = Words(text)
    assert words.strings(np.flatnonzero(words.lengths)) == text.split()
    assert words.sizes.tolist() == [4, 2]


def test_numbers_of_any_length_and_spelling():
    words = Words("1 -2.5 0.12345678901234 1 1D2 1_0 x")
    expected = [1, -2.5, 0.12345678901234, 1, 100, np.nan, np.nan]
    assert words.floats(np.arange(7)) == pytest.approx(expected, rel=0, abs=0, nan_ok=True)


def test_names_are_numbered_as_by_a_dict():
    rng, numbering, expected = random.Random(0), Numbering(), {}
    for _ in range(60):
        names = [f"{'n' * rng.choice([0, 7, 20, 62])}{rng.randrange(3000)}" for _ in range(300)]
        words, at = Words(" ".join(names)), np.arange(len(names))
        assert numbering.find(words, at).tolist() == [expected.get(n, UNKNOWN) for n in names]
        numbers = [expected.setdefault(name, len(expected)) for name in names]
        singly = [numbering.number(name) for name in names[:2]]
        assert singly + numbering.add(words, at[2:]).tolist() == numbers
    assert numbering.names == list(expected)
