"""Find the installed plugins, through the `energyconv` entry-point group."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from energyconv import codes
from energyconv.diagnostics import Log
from energyconv.errors import unknown_choice
from energyconv.plugin import Format, Hooks, Option, Transform

_RESERVED = frozenset(
    {"a", "action", "b", "path", "paths", "source", "system", "target"}
    | {"format", "format_a", "format_b", "from", "from_a", "from_b", "source_format"}
    | {"allow_loss", "force", "form", "report", "strict", "target_format", "to", "verify"}
    | {"gap", "option", "solve", "solver", "solver_options", "split", "time_limit"}
    | {"as_json", "help", "html", "json", "out", "results_format", "solution", "via"}
    | {"set_by_position", "vary"}
    | {"ignore", "jobs", "limit", "root", "scheduler", "skip_unrelated", "transform"}
)
"""The options of the commands themselves, which no plugin may declare."""


class Registry:
    """The formats and transforms on offer. A plugin that fails is left out and logged."""

    def __init__(self) -> None:
        self.formats: dict[str, Format] = {}
        self.transforms: dict[str, Transform] = {}
        self.failures = Log()
        self._manager = pluggy.PluginManager("energyconv")
        self._manager.add_hookspecs(Hooks)

    def discover(self) -> None:
        def precedence(point: Any) -> tuple[bool, str]:
            return getattr(point.dist, "name", "") != "energyconv", point.name

        for point in sorted(entry_points(group="energyconv"), key=precedence):
            try:
                self.register(point.load())
            except (Exception, SystemExit) as error:
                message = f"plugin '{point.name}' is left out: {type(error).__name__}: {error}"
                self.failures.warn(codes.PLUGIN_FAILED, message)

    def register(self, plugin: object) -> None:
        """Add all that a plugin offers, or raise and add nothing."""
        others = self._manager.get_plugins()
        self._manager.register(plugin)
        try:
            self._manager.check_pending()
            offered = self._manager.subset_hook_caller("energyconv_formats", others)()
            new_formats = _by_name(offered, Format, self.formats)
            offered = self._manager.subset_hook_caller("energyconv_transforms", others)()
            new_transforms = _by_name(offered, Transform, self.transforms)
            _check_options(self.options(), _options(new_formats.values(), new_transforms.values()))
        except BaseException:
            self._manager.unregister(plugin)
            raise
        self.formats |= new_formats
        self.transforms |= new_transforms

    def options(self) -> dict[str, Option]:
        """Return the options of every transform and format."""
        return _options(self.formats.values(), self.transforms.values())


@cache
def registry() -> Registry:
    found = Registry()
    found.discover()
    return found


def formats() -> tuple[Format, ...]:
    """Return the installed formats."""
    return tuple(registry().formats.values())


def find_format(name: str) -> Format:
    name, known = str(name), registry().formats
    spellings = {each.lower(): format for each, format in known.items()} | known
    if found := spellings.get(name) or spellings.get(name.lower()):
        return found
    raise unknown_choice("format", name, known)


def _by_name(offered: Iterable[Iterable[Any]], kind: type, taken: Iterable[str]) -> dict[str, Any]:
    found = {}
    for each in (item for items in offered for item in items):
        if type(each) is not kind:
            raise TypeError(f"it offers {each!r}, which is not a {kind.__name__}")
        name = vars(each)["name"]
        if name in taken or name in found:
            raise ValueError(f"there is already a {kind.__name__.lower()} called '{name}'")
        found[name] = each
    return found


def _options(formats: Iterable[Format], transforms: Iterable[Transform]) -> dict[str, Option]:
    options = [transform.option for transform in transforms if transform.option]
    options += [option for format in formats for option in format.options]
    return {option.name: option for option in options}


def _check_options(old: dict[str, Option], new: dict[str, Option]) -> None:
    for name, option in new.items():
        if not name.isidentifier() or name in _RESERVED or old.get(name, option) != option:
            raise ValueError(f"its option '{name}' is taken, or is not an identifier")
