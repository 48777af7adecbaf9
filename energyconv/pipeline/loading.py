"""Read a model and apply the transforms."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from energyconv import codes
from energyconv.diagnostics import Log, Place, suggest
from energyconv.errors import EnergyconvError, InvalidInputError, misuse
from energyconv.io.codes import UNREADABLE
from energyconv.io.files import Files
from energyconv.ir import System, Value
from energyconv.pipeline.detection import input_format
from energyconv.pipeline.options import PathLike, accepted, one_path, options_of
from energyconv.pipeline.remaking import remade
from energyconv.pipeline.selection import parse_count, parse_scenarios, parse_settings, parse_steps
from energyconv.plugin import load
from energyconv.reading import Factor, ReadContext
from energyconv.registry import find_format, registry


def read(path: PathLike, *, format: str | None = None, **options: Any) -> System:
    """Read a model. `options` are those of the command line, such as `steps=24`."""
    with accepted(options, "read") as given:
        return load_system(path, format, given)


def load_system(
    source: PathLike | System,
    format: str | None,
    given: Mapping[str, Any],
    checking: bool = False,
    *,
    wants_problem: bool = True,
    target: str | None = None,
) -> System:
    """Read a path, or take a system, and transform it as the accepted options say.

    `target` is the format that it will be written in, if any.
    """
    files, wanted = Files(given.get("root")), wants_problem and not checking
    context = ReadContext(files=files, checking=checking, wants_problem=wanted)
    with keeping(context.log):
        if "steps" in given:
            context.steps = parse_steps(given["steps"])
        if "scenarios" in given:
            context.scenarios = parse_scenarios(given["scenarios"])
        if "add_scenarios" in given:
            context.added_scenarios = parse_count(given["add_scenarios"])
        parse_settings(given.get("set", ()), context, given.get("set_by_position", False))
        named, patterns = set(context.settings), set(context.patterns)
        if isinstance(source, System):
            _refuse_reader_options(given)
            system = remade(source, context)
        else:
            system = _read(one_path(source), format, given, context, target)
        context.log.extend(system.warnings)
        if context.dated:
            from energyconv.transforms.steps import kept_horizon

            context.align_settings(kept_horizon(system, context.steps))
        left = {
            "steps": context.steps,
            "scenarios": context.scenarios,
            "add_scenarios": context.added_scenarios,
            "set": (_matches(system, context, named) | context.settings) or None,
        }
        if named or patterns:
            from energyconv.transforms.inputs import warn_of_idle

            warn_of_idle(system, named | patterns, context.log)
        system = _transform(system, {**given, **left}, context.log)
    inputs = system.inputs | context.files.used
    return replace(system, warnings=tuple(context.log), inputs=inputs)


def _matches(system: System, context: ReadContext, named: set[str]) -> dict[str, Value | Factor]:
    """Resolve the patterns that the reader left. A name that is given in full outranks them."""
    if not context.patterns:
        return {}
    from energyconv.transforms.inputs import input_names, unmatched

    found = context.take_matches(input_names(system))
    if context.patterns:
        raise unmatched(system, next(iter(context.patterns)))
    return {key: value for key, value in found.items() if key not in named}


@contextmanager
def keeping(log: Log) -> Iterator[None]:
    """Let an error that leaves the block carry all that was logged before it."""
    try:
        yield
    except EnergyconvError as error:
        log.extend(error.diagnostics)
        raise type(error)(log) from None
    except RecursionError:
        log.error(codes.LIMIT, "the model is nested more deeply than Python can follow")
        raise InvalidInputError(log) from None


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A reader makes many small objects; searching them for cycles again and again is slow."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _read(
    path: Path, name: str | None, given: Mapping[str, Any], context: ReadContext, target: str | None
) -> System:
    try:
        context.files.confine(path)
        format = find_format(name) if name else input_format(path, context.files)
        if format.reader is None:
            raise misuse(f"{format.name} can be written but not read")
        context.wants_problem &= format.name != target
        context.options = options_of(format, "read", given)
        with _collector_paused():
            system: System = load(format.reader)(path, context)
    except OSError as error:
        place = Place(str(error.filename or path))
        message = f"cannot be read: {error.strerror or error}"
        raise InvalidInputError.of(UNREADABLE, message, place) from None
    InvalidInputError.check(context.log)
    return replace(system, format=format.name, place=system.place or Place(str(path)))


def _refuse_reader_options(given: Mapping[str, Any]) -> None:
    for format in registry().formats.values():
        for option in format.options:
            if option.stage == "read" and option.name in given:
                message = f"'{option.name}' acts while reading: pass it to read(), or pass a path"
                raise misuse(message)


def _transform(system: System, given: Mapping[str, Any], log: Log) -> System:
    transforms = registry().transforms
    chosen = [
        (each, given[each.option.name])
        for each in transforms.values()
        if each.option and given.get(each.option.name) is not None
    ]
    named = [name for name, each in transforms.items() if not each.option]
    if isinstance(given.get("transform"), Mapping):
        raise misuse("transform needs a list of texts, each NAME or NAME=VALUE")
    for text in given.get("transform", ()):
        name, equals, value = str(text).partition("=")
        if name not in named:
            hint = f"use --{name}" if name in transforms else suggest(name, named)
            raise misuse(f"no plugin has a transform '{name}'", hint)
        chosen.append((transforms[name], value if equals else None))
    for transform, value in chosen:
        system = load(transform.apply)(system, value, log)
        InvalidInputError.check(log)
    return system
