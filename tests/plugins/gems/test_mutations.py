"""Damaged files give a model or a diagnostic, never a traceback."""

import contextlib
import json
import os
import random
import re

import energyconv
from energyconv.diagnostics import Log
from energyconv.io.yaml_tree import load_yaml
from energyconv.reading import ReadContext
from energyconv_gems.document.attachments import PortType
from energyconv_gems.reader.expressions import ExpressionReader
from energyconv_gems.reader.records import Source
from energyconv_gems.writer.printing import NoFormError, text_of
from tests.plugins.gems.studies import drop_mode, one_unit, rows, value

COUNT = int(os.environ.get("ENERGYCONV_MUTATIONS", "0"))
PIECES = [
    *"()[]{},.:-+*/^=<>#&!|'\"\n\t t0é",
    *("..", "sum(", "sum_connections(p.f)", "expec(", "dual(rule)", "[t-1]", "1e999", ".inf", "~"),
    *(
        "- ",
        ": ",
        "[]",
        "{}",
        "true",
        "id",
        "*a",
        "&a ",
        "---\n",
        "-1",
        "9" * 30,
        "lib.unit",
        "x",
        "k",
    ),
]


def seed_study(folder):
    model = {
        "ports": [{"id": "p", "type": "flow"}, {"id": "q", "type": "flow"}],
        "port-field-definitions": [{"port": "q", "field": "f", "definition": "x[t+k]"}],
        "binding-constraints": rows(b="sum(0 .. t, sum_connections(p.f)) <= 2^k * max(d, 90)"),
        "extra-outputs": rows(o="dual(b) * (x >= 1)"),
    }
    unit = {"scenario-group": "g", "parameters": [value("d", "demand", True, True), value("k", 2)]}
    config = drop_mode() | {"scenario-scope": {"include": ["0-1"]}}
    files = {"input/data-series/modeler-scenariobuilder.dat": "g, 0 = 1\ng, 1 = 1\n"}
    one_unit(
        folder, "sum(t-k .. t, x) >= d[1] / 2", model=model, unit=unit, config=config, files=files
    )
    additions = {
        "model-libraries/lib.yml": "  port-types: [{id: flow, fields: [{id: f}]}]\n",
        "system.yml": "  connections: [{component1: u, port1: p, component2: u, port2: q}]\n",
    }
    for name, text in additions.items():
        with (folder / "input" / name).open("a") as stream:
            stream.write(text)
    return folder


def mutated(text, rng):
    words = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(words))
        words[at : at + rng.choice([0, 1, 1, 3])] = [
            rng.choice([rng.choice(PIECES), rng.choice(words), ""])
        ]
    return "".join(words)


def test_damaged_studies(tmp_path):
    study, rng = seed_study(tmp_path / "in"), random.Random(0)
    assert energyconv.solve(study).status == "optimal"
    texts = {path: path.read_text() for path in sorted(study.rglob("*.*"))}
    count, survived = COUNT or 150, 0
    for _ in range(count):
        (path,) = rng.choices(list(texts), [len(text) for text in texts.values()])
        path.write_text(mutated(texts[path], rng), encoding="utf-8")
        with contextlib.suppress(energyconv.EnergyconvError):
            system = energyconv.read(study)
            survived += 1
            if survived % 4 == 0:
                energyconv.write(system, tmp_path / "out", force=True)
                assert energyconv.read(tmp_path / "out").nodes or not system.nodes
        path.write_text(texts[path])
    assert 0 < survived < count


def test_damaged_expressions(tmp_path):
    """Whatever parses is also printed, and the printed text parses to the same text again."""
    seeds = [
        "x[t-k+1] - 2.5 * (x + d)[0] >= -d / k^2",
        "sum(t-k .. t, sum_connections(p.f)) = sum(0 .. t+1, max(d, 1))",
        "expec(sum(floor(d) * x)) + dual(rule)",
    ]
    (path := tmp_path / "empty.yml").touch()
    source, rng = Source(path, ReadContext(checking=True)), random.Random(0)
    names = ({"d", "k"}, {"x"}, {"rule"}, {"p": PortType("flow", ("f",))})

    def reprinted(text):
        source.log, line = Log(), json.dumps(text)
        (node,) = load_yaml(line, "e.yml", source.log)
        return text_of(ExpressionReader(source, [line], "m", *names).read(node, "it"))

    count, survived = COUNT or 1500, 0
    for _ in range(count):
        try:
            text = reprinted(mutated(rng.choice(seeds), rng))
        except (energyconv.InvalidInputError, NoFormError):
            continue
        survived += 1
        assert reprinted(reprinted(text)) == reprinted(text)
    assert 0 < survived < count
