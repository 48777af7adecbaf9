"""Our own formats pass the kit, and the kit catches formats that should not."""

import importlib.util
from dataclasses import replace

import pytest

import energyconv
from energyconv import testing
from energyconv.plugin import load
from energyconv.registry import registry
from tests.support import FIXTURES, run_cli

BUILT_IN = ("gems", "gboml", "shop", "smspp", "lp", "mps")


@pytest.mark.parametrize("check", [c for name in BUILT_IN for c in testing.checks(name)], ids=str)
def test_built_in_formats_conform(check, tmp_path):
    check(tmp_path)


def write_relaxed(system, context):
    relaxed = energyconv.read(system, relax=True)
    load(registry().formats["mps"].writer)(relaxed, context)


def test_the_kit_catches_a_writer_that_loses_integrality(monkeypatch, tmp_path):
    faulty = replace(
        registry().formats["mps"], name="faulty", sniffer=None, writer=f"{__name__}:write_relaxed"
    )
    monkeypatch.setitem(registry().formats, "faulty", faulty)
    (check,) = [each for each in testing.checks("faulty") if each.name.endswith("integers")]
    with pytest.raises(AssertionError, match=r"15\.75, not 21"):
        check(tmp_path)


def test_what_a_format_does_not_claim_can_be_listed():
    assert testing.unclaimed("mps") == []
    assert testing.unclaimed("gems") == ["a square"]


@pytest.mark.peer
@pytest.mark.skipif(
    not importlib.util.find_spec("energyconv_matrix_json"),
    reason="examples/plugin is not installed",
)
def test_the_example_plugin_adds_a_format_and_a_transform(tmp_path_factory):
    for check in testing.checks("matrix-json"):
        check(tmp_path_factory.mktemp("check"))
    study, out = FIXTURES / "gems" / "dispatch", tmp_path_factory.mktemp("out") / "m.matrix.json"
    assert run_cli("convert", study, out, "--verify").returncode == 0
    whole = energyconv.inspect(out)
    assert whole.format == "matrix-json"
    assert energyconv.inspect(study, transform="drop=energy").rows < whole.rows
