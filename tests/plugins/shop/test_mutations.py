"""Damaged cases give a model or a diagnostic. ENERGYCONV_MUTATIONS says how many to try."""

import os
import random
import re
from contextlib import suppress

import pytest
import yaml

import energyconv
from energyconv.compile import compile_system
from energyconv_shop.units import to_units
from energyconv_shop.writer.dumping import dump, sections_of
from tests.plugins.shop.cases import schema_findings
from tests.plugins.shop.optima import ALL
from tests.support import FIXTURES

COUNT = int(os.environ.get("ENERGYCONV_MUTATIONS", 200))
SEEDS = [yaml.safe_dump(each.values[0], sort_keys=False, default_flow_style=None) for each in ALL]
SEEDS += [path.read_text(encoding="utf-8") for path in sorted(FIXTURES.glob("shop/*.yaml"))] * 5
NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-300",
    "1e39",
    "1e40",
    "-1e308",
    ".nan",
    ".inf",
    "null",
    "9" * 400,
]
PIECES = [
    *NUMBERS,
    "[]",
    "{}",
    "[",
    "}",
    ":",
    "- ",
    "\n",
    "'",
    "&a ",
    "*a",
    "---\n",
    "\t",
    "é",
    "0001-01-01",
]
NUMBER, WORD = re.compile(r"(?<=[ \[])-?[\d.]+(?=[,\]}\n])"), re.compile(r"[A-Za-z_]\w+")


def mutated(text, rng):
    def replace(pattern, choices):
        spans = [match.span() for match in pattern.finditer(text)] or [(0, 0)]
        first, last = rng.choice(spans)
        return text[:first] + rng.choice(choices) + text[last:]

    lines, at = text.splitlines(keepends=True) or [""], rng.randrange(len(text) + 1)
    match rng.randrange(7):
        case 0 | 1:
            return replace(NUMBER, NUMBERS)
        case 2:
            return replace(WORD, WORD.findall(text + rng.choice(SEEDS)))
        case 3:
            return replace(re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}"), PIECES)
        case 4:
            del lines[rng.randrange(len(lines))]
        case 5:
            lines.insert(rng.randrange(len(lines)), rng.choice(rng.choice(SEEDS).splitlines(True)))
        case _:
            return text[:at] + rng.choice(PIECES) + text[at + rng.randrange(4) :]
    return "".join(lines)


@pytest.mark.filterwarnings("error")
def test_damaged_text(tmp_path):
    rng, path, read = random.Random(5), tmp_path / "case.yaml", 0
    for number in range(COUNT):
        text = rng.choice(SEEDS)
        for _ in range(rng.randint(1, 3)):
            text = mutated(text, rng)
        path.write_text(text, encoding="utf-8")
        with suppress(energyconv.EnergyconvError):
            system = energyconv.read(path, format="shop", limit="steps=2000")
            read += 1
            # So `validate` has no need of the schema.
            assert not schema_findings(path), text
            dump(sections_of(system.document("shop")))
            if number % 5 == 0 and not system.obstacles:
                to_units(system)
                compile_system(system)
    assert 0 < read < COUNT


def test_damaged_zip(tmp_path):
    rng, path, refused = random.Random(5), tmp_path / "case.shop.zip", 0
    energyconv.convert(FIXTURES / "shop" / "abridged-template.yaml", path)
    clean = path.read_bytes()
    for _ in range(COUNT // 5):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        try:
            energyconv.read(path, format="shop")
        except energyconv.EnergyconvError:
            refused += 1
    assert refused
