"""Check the keyword options that the Python functions and the command line share."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from energyconv import limits
from energyconv.diagnostics import suggest
from energyconv.errors import misuse
from energyconv.io.scalars import parse_flag
from energyconv.plugin import Format, Option
from energyconv.registry import registry

PathLike: TypeAlias = str | os.PathLike[str]

_CORE = (
    Option("set_by_position", "Take the rows of --set files in order, whatever their dates.", bool),
    Option("transform", "Run a plugin's transform.", multiple=True, metavar="NAME[=VALUE]"),
    Option("root", "Read no file outside this folder.", Path, metavar="DIR"),
    Option("limit", "Change a limit on the size of input.", multiple=True, metavar="NAME=N"),
)
_OTHER_NAMES = {
    "format": "source_format or target_format (format_a or format_b in diff)",
    "from": "format or source_format",
    "option": "solver_options",
    "source_format": "format",
    "to": "target_format",
}


def available(*stages: str) -> dict[str, Option]:
    options = registry().options() | {option.name: option for option in _CORE}
    return {name: option for name, option in options.items() if option.stage in stages}


@contextmanager
def accepted(options: Mapping[str, Any], *stages: str) -> Iterator[dict[str, Any]]:
    """Yield the options that were given, in their declared types, with `limit` in force."""
    known = available(*stages)
    _check_names(options, known)
    declared = {
        name: _declared(known[name], value)
        for name, value in options.items()
        if value is not None and value is not False and not _is_empty(known[name], value)
    }
    given = {name: value for name, value in declared.items() if value is not False}
    if "root" in given and not os.path.isdir(given["root"]):
        raise misuse(f"--root '{given['root']}' is not a folder")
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
                raise misuse(message)
    return {name: given[name] for name in own & given.keys()}


def options_among(
    own: Format | None, formats: Collection[Format | None], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Keep from one model the reading options that are meant for other formats of the run."""
    theirs = {
        option.name for each in formats if each for option in each.options if option.stage == "read"
    }
    theirs -= {option.name for option in own.options} if own else set()
    return {name: value for name, value in given.items() if name not in theirs}


def typed(name: str, value: Any, kind: type) -> Any:
    """Take a value or its text, as a template gives it. The text "False" does not switch on."""
    if value is None:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        found = parse_flag(value) if kind is bool and isinstance(value, str) else kind(value)
        is_cut = kind is int and not isinstance(value, str) and found != value
        if found is not None and not is_cut:
            return found
    raise misuse(f"{flag(name)} cannot be {value!r}")


def one_path(value: object) -> Path:
    """Take a path. An Airflow task that returned nothing hands the next one None instead."""
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or "\0" in name:
        raise misuse(f"{reprlib.repr(value)} is not the name of a file or folder")
    return Path(name)


def many_paths(value: object) -> list[Path]:
    """Take a path or several."""
    return [one_path(each) for each in one_or_many(value)]


def one_or_many(value: object) -> Iterable[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | os.PathLike):
        return value
    return [value]


def pairs(value: Any, name: str) -> dict[str, Any]:
    """Read `KEY=VALUE` texts, or take a mapping as it is."""
    if isinstance(value, Mapping):
        return {str(key): each for key, each in value.items()}
    found = {}
    for text in one_or_many(value):
        key, equals, rest = str(text).partition("=")
        if not equals or not key.strip():
            raise misuse(f"{flag(name)} needs NAME=VALUE, not '{text}'")
        found[key.strip()] = rest.strip()
    return found


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check_names(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            other = _OTHER_NAMES.get(name)
            hint = f"the keyword is {other}" if other else suggest(name, known)
            raise misuse(f"there is no option called '{name}'", hint)


def _is_empty(option: Option, value: object) -> bool:
    """Is this a repeatable option given no times? For any other, an empty list is a value."""
    return option.multiple and isinstance(value, list | tuple | dict) and not value


def _declared(option: Option, value: Any) -> Any:
    if option.type is str and (isinstance(value, Mapping) or not option.multiple):
        return value
    if not option.multiple:
        return typed(option.name, value, option.type)
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(typed(option.name, item, option.type) for item in items)


def _limits(value: Any) -> dict[str, int]:
    with suppress(TypeError, ValueError, OverflowError):
        found = {name: int(float(amount)) for name, amount in pairs(value, "limit").items()}
        if all(amount >= 0 for amount in found.values()):
            return found
    raise misuse("--limit needs NAME=N, with N a number from 0 upwards")
