import importlib
import inspect
import os
from types import SimpleNamespace

import pluggy
import pytest

import energyconv
from energyconv.cli import formats
from energyconv.diagnostics import Log
from energyconv.plugin import Format, Option, hookimpl
from energyconv.registry import Registry, find_format, registry
from tests.support import FIXTURES, run_cli


def plugin(*offered):
    class Plugin:
        @hookimpl
        def energyconv_formats(self):
            return offered

    return Plugin()


def test_a_plugin_that_fails_to_load_is_reported_and_stops_nothing(tmp_path):
    (tmp_path / "faulty.py").write_text("raise RuntimeError('no licence server')\n")
    metadata = tmp_path / "faulty-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[energyconv]\nfaulty = faulty\n")
    done = run_cli("formats", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0
    assert "'faulty' is left out: RuntimeError: no licence server" in done.stderr
    assert "gboml" in done.stdout


@pytest.mark.parametrize(
    "second",
    [
        Format(name="one", title="The same name"),
        Format(name="two", title="An option that is taken", options=(Option("size", "Other."),)),
        Format(name="two", title="An option of the commands", options=(Option("force", "No."),)),
        SimpleNamespace(name="not a format"),
    ],
)
def test_a_plugin_that_clashes_adds_nothing(second):
    fresh = Registry()
    fresh.register(plugin(Format(name="one", title="One", options=(Option("size", "Size."),))))
    with pytest.raises((TypeError, ValueError)):
        fresh.register(plugin(Format(name="harmless", title="Harmless"), second))
    assert list(fresh.formats) == ["one"]


def test_a_misspelt_hook_fails_on_registration():
    class Plugin:
        @hookimpl
        def energyconv_format(self):
            return []

    with pytest.raises(pluggy.PluginValidationError):
        Registry().register(Plugin())


def test_a_sniffer_that_fails_is_reported_and_stops_nothing(monkeypatch):
    broken = Format(name="broken", title="Broken", sniffer="no_such_module:sniff")
    monkeypatch.setitem(registry().formats, "broken", broken)
    monkeypatch.setattr(registry(), "failures", Log())
    assert energyconv.read(FIXTURES / "gems" / "dispatch").format == "gems"
    (failure,) = registry().failures
    assert "no_such_module" in failure.message


@pytest.mark.parametrize(
    "name", ["convert", "solve", "validate", "inspect", "diff", "batch", "results", "sweep"]
)
def test_no_plugin_may_take_a_keyword_of_a_function_or_its_command(name):
    command = importlib.import_module(f"energyconv.cli.{name}").command
    for function in (getattr(energyconv, name), command):
        for each in inspect.signature(function).parameters.values():
            if each.kind is not each.VAR_KEYWORD and each.name not in registry().options():
                format = Format(name="one", title="One", options=(Option(each.name, "Taken."),))
                with pytest.raises(ValueError, match="is taken"):
                    Registry().register(plugin(format))


def test_the_name_of_a_format_may_be_long_and_have_capitals(monkeypatch, capsys):
    format = Format(name="PowerModels", title="Networks")
    monkeypatch.setitem(registry().formats, format.name, format)
    assert find_format("PowerModels") is find_format("powermodels") is format
    formats.command()
    assert "PowerModels  Networks" in capsys.readouterr().out
