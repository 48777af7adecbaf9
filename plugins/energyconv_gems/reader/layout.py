"""Find the files that belong to an input."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.codes import UNREADABLE
from energyconv.io.yaml_tree import YamlMap, YamlScalar
from energyconv.reading import ReadContext
from energyconv_gems.document.keywords import SIDE_FOLDER, YAML_SUFFIXES
from energyconv_gems.reader.libraries import LibraryFile, open_library
from energyconv_gems.reader.records import Source
from energyconv_gems.sniff import root_keys

is_folder = os.path.isdir
"""Unlike `Path.is_dir`, this never raises."""


def names_in(folder: Path) -> list[str]:
    """Return the names in a folder, sorted, less the hidden ones; none if it is not a folder."""
    entries = os.scandir(folder) if is_folder(folder) else ()
    return sorted(each.name for each in entries if not each.name.startswith("."))


def child(folder: Path, *names: str) -> Path | None:
    """Return the first of `names` that a folder holds, in upper or lower case."""
    spellings = {name.lower(): name for name in names_in(folder)}
    return next((folder / spellings[name] for name in names if name in spellings), None)


def yaml_files(folder: Path) -> list[Path]:
    return [folder / name for name in names_in(folder) if name.lower().endswith(YAML_SUFFIXES)]


def yaml_file(folder: Path, stem: str) -> Path | None:
    return child(folder, *(stem + suffix for suffix in YAML_SUFFIXES))


class Layout(NamedTuple):
    """`home` is a study's `input` folder, or whatever folder plays that part."""

    home: Path
    main: Path | None
    """The system file or lone library; a study folder may have libraries only."""

    @classmethod
    def of(cls, path: Path) -> Layout:
        if is_folder(path):
            inner = child(path, "input")
            home = inner if inner and is_folder(inner) else path
            return cls(home, yaml_file(home, "system"))
        # Output that goes through a link has its side folder beside the file that this leads to.
        files = [path, Path(os.path.realpath(path))] if os.path.islink(path) else [path]
        sides = (each.with_name(SIDE_FOLDER.format(stem=each.stem)) for each in files)
        return cls(next(filter(is_folder, sides), path.parent), path)

    @property
    def config(self) -> Path | None:
        return yaml_file(self.home, "optim-config")

    @property
    def parameters(self) -> Path | None:
        study = self.home / ".." if self.home.name in ("", "..") else self.home.parent
        is_input = Path(os.path.normpath(self.home.absolute())).name.lower() == "input"
        in_study = yaml_file(study, "parameters") if is_input else None
        return in_study or yaml_file(self.home, "parameters")

    def series(self, context: ReadContext) -> Path:
        if given := context.options.get("series"):
            if not is_folder(given):
                message = f"--series names '{given}', which is not a folder"
                raise InvalidInputError.of(UNREADABLE, message, Place(str(given)))
            return Path(given)
        return child(self.home, "data-series", "series") or self.home

    def views(self) -> list[Path]:
        """Return the files that shape views of the results, and never the problem."""
        files = yaml_files(self.home)
        named = [path for path in files if path.name.lower().startswith(("taxonomy", "view"))]
        return [path for path in named if path != self.main] + yaml_files(self.home / "catalogs")

    def libraries(
        self, own: list[LibraryFile], needed: Collection[str], context: ReadContext
    ) -> list[LibraryFile]:
        """Open those of `--library`, then those of the study, then needed ones beside the file.

        `own` are those already open. A library that the user names hides another with its id.
        """
        found, named = list(own), context.options.get("library", ())
        for given in named:
            found += _opened(yaml_files(given) if is_folder(given) else [given], context)
        hidden = {file.library.id for file in found}
        folder = child(self.home, "model-libraries")
        others = [path for path in yaml_files(folder) if path not in named] if folder else []
        found += [file for file in _opened(others, context) if file.library.id not in hidden]
        beside: dict[str, list[Path]] | None = None
        while missing := _missing(found, needed):
            beside = self._beside(context) if beside is None else beside
            if not (paths := [path for name in sorted(missing) for path in beside.pop(name, [])]):
                break
            found += _opened(paths, context)
        return found

    def _beside(self, context: ReadContext) -> dict[str, list[Path]]:
        """Return the library files near the input by id. Unrelated files are not judged."""
        found: dict[str, list[Path]] = {}
        for path in yaml_files(self.main.parent if self.main else self.home):
            if path != self.main:
                with collecting(Log()):
                    if name := _library_id(path, context):
                        found.setdefault(name, []).append(path)
        return found


def _opened(paths: Collection[Path], context: ReadContext) -> Iterator[LibraryFile]:
    for path in paths:
        with collecting(context.log):
            yield open_library(Source(path, context))


def _missing(found: Collection[LibraryFile], needed: Collection[str]) -> set[str]:
    wanted = {*needed, *(name for file in found for name in file.dependencies)}
    return wanted - {file.library.id for file in found}


def _library_id(path: Path, context: ReadContext) -> str | None:
    """Return the id of a library. One that is not valid YAML is taken to be named by its file."""
    if "library" not in root_keys(context.files.read_text(path, Log())):
        return None
    with collecting(Log()):
        root = Source(path, context, Log()).root("library")
        name = root.get("id") if isinstance(root, YamlMap) else None
        if isinstance(name, YamlScalar):
            return name.text.strip()
    return path.stem
