"""Check the keyword options that the Python functions and the command line share."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from energyconv import codes, limits
from energyconv.diagnostics import suggest
from energyconv.errors import UsageError
from energyconv.plugin import Format, Option
from energyconv.registry import registry

PathLike: TypeAlias = str | os.PathLike[str]

_CORE = (
    Option("transform", "Run a plugin's transform.", multiple=True, metavar="NAME[=VALUE]"),
    Option("root", "Read no file outside this folder.", Path, metavar="DIR"),
    Option("limit", "Change a limit on the size of input.", multiple=True, metavar="NAME=N"),
)


def available(*stages: str) -> dict[str, Option]:
    options = registry().options() | {option.name: option for option in _CORE}
    return {name: option for name, option in options.items() if option.stage in stages}


def check_names(names: Iterable[str], *stages: str) -> None:
    known = available(*stages)
    for name in names:
        if name not in known:
            message = f"there is no option called '{name}'"
            raise UsageError.of(codes.BAD_OPTION, message, hint=suggest(name, known))


@contextmanager
def accepted(options: Mapping[str, Any], *stages: str) -> Iterator[dict[str, Any]]:
    """Yield the options that were given, in their declared types, with `limit` in force."""
    check_names(options, *stages)
    known = available(*stages)
    given = {
        name: _typed(known[name], value)
        for name, value in options.items()
        if value is not None and value is not False and not _is_empty(value)
    }
    with limits.adjusted(_limits(given.pop("limit", ()))):
        yield given


def options_of(format: Format, stage: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a format's own options, and refuse those that only another format has."""
    own = {option.name for option in format.options if option.stage == stage}
    for other in registry().formats.values():
        for option in other.options:
            if option.stage == stage and option.name in given.keys() - own:
                role = "input" if stage == "read" else "output"
                message = f"{flag(option.name)} is for {other.name} {role}, not {format.name}"
                raise UsageError.of(codes.BAD_OPTION, message)
    return {name: given[name] for name in own & given.keys()}


def pairs(value: Any, name: str) -> dict[str, Any]:
    """Read `KEY=VALUE` texts, or take a mapping as it is."""
    if isinstance(value, Mapping):
        return dict(value)
    found = {}
    for text in [value] if isinstance(value, str) else value:
        key, equals, rest = str(text).partition("=")
        if not equals or not key.strip():
            raise UsageError.of(codes.BAD_OPTION, f"{flag(name)} needs NAME=VALUE, not '{text}'")
        found[key.strip()] = rest.strip()
    return found


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_empty(value: object) -> bool:
    return isinstance(value, list | tuple | dict) and not value


def _typed(option: Option, value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    try:
        if not option.multiple:
            return value if option.type is str else option.type(value)
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(option.type(item) for item in items)
    except (TypeError, ValueError):
        message = f"{flag(option.name)} cannot be {value!r}"
        raise UsageError.of(codes.BAD_OPTION, message) from None


def _limits(value: Any) -> dict[str, int]:
    try:
        return {name: int(float(amount)) for name, amount in pairs(value, "limit").items()}
    except (ValueError, OverflowError):
        raise UsageError.of(codes.BAD_OPTION, "--limit needs NAME=N, with N a number") from None
