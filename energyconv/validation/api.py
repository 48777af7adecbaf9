"""Check models, and return all that is found."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from energyconv.compile import compile_system
from energyconv.diagnostics import Diagnostic, Log, Place, Severity, suggest
from energyconv.errors import EnergyconvError, UsageError, misuse
from energyconv.io.files import Files, recording
from energyconv.ir import System
from energyconv.pipeline.failures import diagnostics_of
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import (
    PathLike,
    accepted,
    many_paths,
    one_or_many,
    options_among,
    typed,
)
from energyconv.plugin import Format
from energyconv.registry import find_format
from energyconv.validation import codes
from energyconv.validation.catalogue import known_codes
from energyconv.validation.discovery import find_models, owners
from energyconv.validation.lints import lint_problem, lint_system
from energyconv.validation.result import Checked, Validation, fails

_FROM_SCHEMA = (codes.SCHEMA.name, codes.SCHEMA_KEY.name)


def validate(
    paths: PathLike | Iterable[PathLike] | System,
    *,
    format: str | None = None,
    strict: bool = False,
    ignore: str | Iterable[str] = (),
    skip_unrelated: bool = False,
    **options: Any,
) -> Validation:
    """Check models, as `energyconv validate` does. Only wrong options raise.

    `ignore` has the codes of warnings and notes to leave out. An error cannot be ignored, since
    it stops the later checks. With `skip_unrelated`, a named file that is no model is passed
    over, and there need be no model at all.
    """
    strict = bool(typed("strict", strict, bool))
    skip_unrelated = typed("skip_unrelated", skip_unrelated, bool)
    ignored, general = _codes(ignore or ()), Log()
    with accepted(options, "read") as given:
        checker, root = _Checker(strict, ignored, given), given.get("root")
        if isinstance(paths, System):
            return Validation((checker.system(paths),), strict=strict, root=root)
        named = many_paths(paths)
        wanted = find_format(format) if format else None
        models = dict(find_models(named, Files(root), format=wanted, log=general))
        if skip_unrelated:
            models = {
                path: kind for path, kind in models.items() if kind or not os.path.lexists(path)
            }
        elif not models:
            general.error(codes.NO_MODELS, "no model was found, so nothing was checked")
        return Validation(checker.models(models), checker.unignored(general), strict, root)


@dataclass(frozen=True)
class _Checker:
    strict: bool
    ignored: Collection[str]
    given: Mapping[str, Any]

    def system(self, system: System) -> Checked:
        name = system.place.file if system.place else system.name
        return self._entry(name, system.format, _findings(system, None, self.given))

    def models(self, models: Mapping[Path, Format | None]) -> tuple[Checked, ...]:
        checked, opened = {}, {}
        for path, format in models.items():
            name = format.name if format else None
            with recording() as opened[path]:
                found = _findings(path, name, options_among(format, models.values(), self.given))
            placed = (replace(each, place=each.place or Place(str(path))) for each in found)
            checked[path] = self._entry(str(path), name, placed)
        for part, owner in owners(opened).items():
            checked[part] = self._as_part(checked[part], checked[owner])
        return tuple(checked.values())

    def unignored(self, found: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
        return tuple(
            each
            for each in found
            if each.severity is Severity.ERROR or each.code not in self.ignored
        )

    def _entry(self, path: str, format: str | None, found: Iterable[Diagnostic]) -> Checked:
        kept = self.unignored(sorted(_without_echoes(tuple(found)), key=_position))
        return Checked(path, format, not any(fails(each, self.strict) for each in kept), kept)

    def _as_part(self, part: Checked, owner: Checked) -> Checked:
        """Leave out what a file says only because it was read without the model that uses it."""
        shared = set(owner.diagnostics)
        found = [each for each in part.diagnostics if each in shared]
        if any(each.severity is Severity.ERROR for each in set(part.diagnostics) - shared):
            message = f"not a valid model by itself, and checked as a part of '{owner.path}'"
            hint = "validate it alone if it is meant to stand alone too"
            code = codes.PART_OF_MODEL.name
            found.append(Diagnostic(code, Severity.NOTE, message, Place(part.path), hint))
        return replace(self._entry(part.path, part.format, found), part_of=owner.path)


def _findings(source: Path | System, format: str | None, given: Mapping[str, Any]) -> Log:
    log = Log()
    try:
        system = load_system(source, format, given, checking=True)
        log.extend(system.warnings + system.obstacle_warnings)
        with keeping(log):
            lint_system(system, log)
            if system.elements and not system.obstacles:
                lint_problem(system, compile_system(system), log)
    except UsageError:
        raise
    except (EnergyconvError, MemoryError) as error:
        log.extend(diagnostics_of(error))
    return log


def _without_echoes(found: Collection[Diagnostic]) -> list[Diagnostic]:
    """Drop what a schema says of a line about which the reader has spoken in its own words."""
    spoken = {
        (each.place[:2], severity)
        for each in found
        if each.place and each.code not in _FROM_SCHEMA
        for severity in (each.severity, Severity.WARNING)
    }
    return [
        each
        for each in found
        if not (each.code in _FROM_SCHEMA and each.place)
        or (each.place[:2], each.severity) not in spoken
    ]


def _position(diagnostic: Diagnostic) -> tuple[str, int, int]:
    place = diagnostic.place or Place("")
    return place.file, place.line or 0, place.column or 0


def _codes(ignore: str | Iterable[str]) -> frozenset[str]:
    texts = map(str, one_or_many(ignore))
    names = frozenset(name for text in texts for name in text.replace(",", " ").split())
    for name in sorted(names):
        if name not in known_codes():
            message = f"there is no code called '{name}'"
            raise misuse(message, suggest(name, known_codes()))
    return names
