"""Find the models among files and folders."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io.codes import UNREADABLE
from energyconv.io.files import Files
from energyconv.pipeline.detection import recognise
from energyconv.plugin import Format

_NEVER_SEARCHED = frozenset(("__pycache__", "node_modules"))
_MAY_QUOTE_MODELS = (".md", ".rst", ".adoc", ".tex", ".html", ".ipynb", ".py", ".jl", ".r", ".sh")


class Found(NamedTuple):
    path: Path
    format: Format | None


def find_models(
    paths: Iterable[Path],
    files: Files,
    *,
    format: Format | None = None,
    log: Log | None = None,
) -> list[Found]:
    """Return each model once, with its format, in the order given and then by name.

    A folder that is a model is one entry. Any other is searched, except for hidden entries,
    documents, scripts, virtual environments and links to folders; what cannot be looked at there
    is a warning in `log`. A path that is named but not recognised has no format: reading it says
    what is wrong. With `format`, named files have that format, and folders are searched for it.
    """
    search = _Search(files, format, Log() if log is None else log)
    found: dict[str, Found] = {}
    for named in paths:
        for path, its_format in search.named(named):
            found.setdefault(os.path.realpath(path), Found(path, its_format))
    return list(found.values())


def owners(opened: Mapping[Path, Collection[Path]]) -> dict[Path, Path]:
    """Map each model that is a part of another to that other, given the real paths each opened.

    Files that open one another, as in a cycle of imports, are not parts of each other.
    """
    reals = {model: Path(os.path.realpath(model)) for model in opened}
    models = {real: model for model, real in reals.items()}
    found: dict[Path, Path] = {}
    for model, used in opened.items():
        for part in (models[real] for real in used if real in models):
            if part != model and reals[model] not in opened[part]:
                found.setdefault(part, model)
    return found


class _Search:
    def __init__(self, files: Files, format: Format | None, log: Log) -> None:
        self._files, self._format, self._log = files, format, log

    def named(self, path: Path) -> Iterable[tuple[Path, Format | None]]:
        is_folder = os.path.isdir(path)
        if self._format and not is_folder:
            return [(path, self._format)]
        try:
            recognised = self._recognise(path)
        except (InvalidInputError, OSError):
            return [(path, self._format)]
        if recognised or not is_folder:
            return [(path, recognised)]
        # The user who names a format wants to hear why the folder is not of it.
        return list(self._inside(path)) or ([(path, self._format)] if self._format else [])

    def _recognise(self, path: Path) -> Format | None:
        found = recognise(path, self._files)
        return found[0] if found and self._format in (None, found[0]) else None

    def _inside(self, folder: Path) -> Iterator[tuple[Path, Format]]:
        pending = self._entries(folder)
        while pending:
            path = pending.pop()
            try:
                if recognised := self._recognise(path):
                    yield path, recognised
                elif path.is_dir() and not path.is_symlink():
                    pending += self._entries(path)
            except InvalidInputError as error:
                self._skip(path, error.diagnostics[0].message)
            except OSError as error:
                self._skip(path, str(error.strerror))

    def _entries(self, folder: Path) -> list[Path]:
        try:
            return sorted(filter(_is_worth_a_look, folder.iterdir()), reverse=True)
        except OSError as error:
            self._skip(folder, str(error.strerror))
            return []

    def _skip(self, path: Path, reason: str) -> None:
        self._log.warn(UNREADABLE, f"not searched for models: {reason}", Place(str(path)))


def _is_worth_a_look(path: Path) -> bool:
    if path.name.startswith(".") or path.name in _NEVER_SEARCHED:
        return False
    if path.is_dir():
        return not os.path.lexists(path / "pyvenv.cfg")
    return path.is_file() and path.suffix.lower() not in _MAY_QUOTE_MODELS
