"""Hold the public interface to the list in public_interface.txt.

A release may add to that list, and never removes or changes what is in it.
Run `python -m tests.test_public_interface` to write the list again.
"""

import ast
import enum
import importlib
import inspect
from pathlib import Path

import typer

from energyconv.cli.app import build_app
from energyconv.cli.console import Exit
from tests.support import ROOT

LIST = Path(__file__).with_name("public_interface.txt")
SUBMODULES = """
codes compile diagnostics errors ir ir.builder ir.expressions plugin reading testing writing
"""
MODULES = ["energyconv", *(f"energyconv.{name}" for name in SUBMODULES.split())]


def call(name, function):
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    return name + str(inspect.Signature(bare)).replace("=0", "=")


def class_lines(name, kind):
    if issubclass(kind, enum.Enum):
        yield f"{name}: {' '.join(kind.__members__)}"
        return
    yield call(name, kind)
    fields = {*getattr(kind, "_fields", ()), *getattr(kind, "__dataclass_fields__", ())}
    for member in sorted(vars(kind).keys() - fields):
        if not member.startswith("_"):
            value, full = getattr(kind, member), f"{name}.{member}"
            yield call(full, value) if callable(value) else full


def python_lines():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                yield from class_lines(full, value)
            else:
                yield call(full, value) if inspect.isfunction(value) else full


def command_lines():
    for name, command in typer.main.get_command(build_app()).commands.items():
        words = (word for each in command.params for word in each.opts)
        yield f"energyconv {name}: {' '.join(words)}"
    yield f"exit codes: {' '.join(f'{each.name}={each.value}' for each in Exit)}"


def test_the_public_interface_is_the_listed_one():
    assert [*python_lines(), *command_lines()] == LIST.read_text().splitlines()


def test_the_example_plugin_needs_only_the_public_interface():
    trees = (ast.parse(path.read_text()) for path in ROOT.glob("examples/plugin/energyconv_*/*.py"))
    imported = {
        (node.module, alias.name)
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "energyconv"
        for alias in node.names
    }
    public = {(name, each) for name in MODULES for each in importlib.import_module(name).__all__}
    assert imported
    assert imported <= public


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in (*python_lines(), *command_lines())))
