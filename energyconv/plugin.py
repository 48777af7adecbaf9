"""What a plugin declares. Importing this module is cheap, and a plugin's top module should be too.

A descriptor names its code as `"package.module:function"`, imported when it is first needed.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

import pluggy

__all__ = ["Feature", "Format", "Option", "SolutionFile", "Transform", "hookimpl", "load"]

hookimpl = pluggy.HookimplMarker("energyconv")
_hookspec = pluggy.HookspecMarker("energyconv")


class Feature(StrEnum):
    """Something a model may have, and a format may be able to hold."""

    ANY_PROBLEM = "any linear problem"
    EQUATIONS = "equations over time"
    COMPONENTS = "named components"
    INTEGERS = "integer variables"
    QUADRATIC = "quadratic costs"
    SCENARIOS = "scenarios"
    LIBRARY = "models without data"
    TIMESTAMPS = "timestamps"
    DESCRIPTIONS = "descriptions"
    OUTPUTS = "extra outputs"


@dataclass(frozen=True)
class Option:
    """`--some-name` on the command line, and the keyword `some_name` in Python."""

    name: str
    help: str
    type: type = str
    """One of `str`, `int`, `float`, `bool` and `Path`."""
    multiple: bool = False
    metavar: str | None = None
    stage: Literal["read", "write"] = "read"


@dataclass(frozen=True, kw_only=True)
class SolutionFile:
    """A kind of file in which a tool gives its solution of a model, for `results` to read.

    sniffer    `(Sample) -> int`, as for a format
    reader     `(Path, Answer) -> None`: fills in an `energyconv.solving.answer.Answer`
    any_model  the reader takes the source, and runs its writer's lowering again itself. Otherwise
               it gets the model in its own format, and the core finds the way back
    """

    title: str
    sniffer: str
    reader: str
    any_model: bool = False


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format. All but `name` and `title` may be left out.

    sniffer       `(Sample) -> int`: 0 if the input is not this format, up to 100 if it surely is
    reader        `(Path, ReadContext) -> System`
    writer        `(System, WriteContext) -> None`
    suffixes      output names that choose this format, such as ".nc"; "" is a folder
    usual_suffix  what `batch` names output with, if not the first of `suffixes`
    holds         what the writer keeps; before it runs, the core reports or refuses the rest
    forms         what `--form` may ask for
    fidelity      one sentence on what a model from another format becomes
    schemas       the name for `energyconv schema`, to "package:resource"
    results       the name for `--results-format`, to `(Solution, Staging) -> None`
    solutions     the kinds of file in which tools give their solution of a model in this format
    after_solve   `(Solution, Log) -> Mapping[str, object]`: more facts for `solve` to report
    block_solver  `(System, Runner) -> Solution | None`: if the source is to be solved in parts
    to_units      `(System) -> Recognition`: the plant of a system whose document is intact
    codes         the module that declares the plugin's diagnostic codes
    """

    name: str
    title: str
    sniffer: str | None = None
    reader: str | None = None
    writer: str | None = None
    suffixes: tuple[str, ...] = ()
    usual_suffix: str | None = None
    holds: frozenset[Feature] = frozenset()
    forms: tuple[Literal["native", "generic"], ...] = ("native",)
    fidelity: str = ""
    options: tuple[Option, ...] = ()
    schemas: Mapping[str, str] = field(default_factory=dict)
    results: Mapping[str, str] = field(default_factory=dict)
    solutions: tuple[SolutionFile, ...] = ()
    after_solve: str | None = None
    block_solver: str | None = None
    to_units: str | None = None
    codes: str | None = None

    @property
    def output_suffix(self) -> str:
        """The suffix for output that the user did not name."""
        return self.usual_suffix or next(iter(self.suffixes), f".{self.name}")


@dataclass(frozen=True, kw_only=True)
class Transform:
    """A change between reading and writing: `apply` is `(System, value, Log) -> System`.

    One with an `option` runs when that option is given, and gets its value. Any other runs on
    `--transform NAME` or `--transform NAME=VALUE`, and gets the text or `None`.
    """

    name: str
    help: str
    apply: str
    option: Option | None = None


class Hooks:
    @_hookspec
    def energyconv_formats(self) -> Iterable[Format]:
        """Return the formats that the plugin adds."""
        return ()

    @_hookspec
    def energyconv_transforms(self) -> Iterable[Transform]:
        """Return the transforms that the plugin adds."""
        return ()


def load(reference: str) -> Any:
    """Import what `"package.module:name"` refers to."""
    module, _, name = reference.partition(":")
    return getattr(importlib.import_module(module), name)
