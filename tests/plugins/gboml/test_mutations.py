"""Damaged input gives a model or a diagnostic. ENERGYCONV_MUTATIONS sets the number of inputs."""

import os
import random
import re

import energyconv
from energyconv.compile import compile_system
from tests.plugins.gboml.random_text import random_text
from tests.plugins.gboml.support import save
from tests.plugins.gboml.texts import BLOCKS, HEAD, NESTED, PARTS, SERIES

IMPORTER = HEAD + (
    '#NODE A = import DEAR from "parts.txt" with cost = 3; p external;\n'
    '#HYPEREDGE H = import BUS from "parts.txt" with FIRST <- A; SECOND <- A;'
)
SECTIONS = "#NODE #HYPEREDGE #VARIABLES #PARAMETERS #CONSTRAINTS #GLOBAL #EXPRESSION"
TOKENS = 't T i global import with sum mod for where not <- ** { } [ ] ( ) ; : . , " - / //'
VALUES = ("0", "0.5", "99", "1e999", "1e300", "\n", "\0", "é", "²", "\ufeff", "{1, 2}", "[t]")
WORDS = (*SECTIONS.split(), *TOKENS.split(), *VALUES)


def mutated(rng, text):
    tokens = re.findall(r"#?\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(tokens))
        alike = [each for each in tokens if each[:1].isalnum() == tokens[at][:1].isalnum()]
        choices = ([], [rng.choice(WORDS)], [rng.choice(alike)], [rng.choice(alike)])
        tokens[at : at + rng.choice([0, 1, 1, 1, 3])] = rng.choice(choices)
    return "".join(tokens)


def test_mutations(tmp_path):
    rng, outcomes = random.Random(0), set()
    save(tmp_path, "", parts_txt=PARTS)
    for _ in range(int(os.environ.get("ENERGYCONV_MUTATIONS", "300"))):
        seed = rng.choice([NESTED, BLOCKS, IMPORTER, SERIES, random_text(rng.randrange(50))])
        if seed is SERIES:
            path = save(tmp_path, seed, d_csv=mutated(rng, 'load\n1.5\n"2"\n3e0;\n4\n'))
        else:
            path = save(tmp_path, mutated(rng, seed))
        try:
            compile_system(energyconv.read(path, format="gboml"))
            outcomes.add("model")
        except energyconv.EnergyconvError as error:
            assert all(each.code != "internal" for each in error.diagnostics)
            outcomes.add("diagnostic")
    assert outcomes == {"model", "diagnostic"}
