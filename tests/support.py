"""Helpers that tests share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"


def run_cli(*words, **keywords):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "energyconv", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, **keywords)


def corpus_cases(format, *expected):
    """Return pytest parameters for the corpus cases of a format; each has its `path`."""
    corpus = os.environ.get("ENERGYCONV_CORPUS")
    if not corpus:
        skip = pytest.mark.skip(reason="ENERGYCONV_CORPUS is not set")
        return [pytest.param(None, marks=[pytest.mark.corpus, skip], id=format)]
    folder = Path(corpus, format)
    return [
        pytest.param(
            case | {"path": folder / case["input"], "format": format},
            marks=pytest.mark.corpus,
            id=f"{format}/{case['id']}",
        )
        for case in json.loads((folder / "cases.json").read_text())
        if not expected or case["expect"] in expected
    ]


def peer_python():
    """Return the interpreter that has GemsPy, gboml and pySMSpp, or skip the test."""
    return os.environ.get("ENERGYCONV_PEER_PYTHON") or pytest.skip("no ENERGYCONV_PEER_PYTHON")
