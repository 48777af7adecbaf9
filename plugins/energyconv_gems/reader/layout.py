"""Find the files that belong to an input."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.codes import UNREADABLE
from energyconv.io.yaml_tree import YamlMap, YamlScalar
from energyconv.reading import ReadContext
from energyconv_gems.document.attachments import SIDE_FOLDER
from energyconv_gems.reader.libraries import LibraryFile, open_library
from energyconv_gems.reader.records import Source
from energyconv_gems.sniff import root_keys

is_folder = os.path.isdir
"""Unlike `Path.is_dir`, this never raises."""


def listed(folder: Path) -> dict[str, Path]:
    """Return what a folder holds, sorted, by lower-case name."""
    paths = sorted(folder.iterdir()) if is_folder(folder) else []
    return {path.name.lower(): path for path in paths if not path.name.startswith(".")}


def yaml_files(folder: Path) -> list[Path]:
    return [path for name, path in listed(folder).items() if name.endswith((".yml", ".yaml"))]


def yaml_file(folder: Path, stem: str) -> Path | None:
    entries = listed(folder)
    return entries.get(f"{stem}.yml") or entries.get(f"{stem}.yaml")


@dataclass(frozen=True)
class Layout:
    """`home` is a study's `input` folder, or whatever folder plays that part."""

    home: Path
    main: Path | None
    """The system file or lone library; a study folder may have libraries only."""

    @classmethod
    def of(cls, path: Path) -> Layout:
        if is_folder(path):
            inner = listed(path).get("input")
            home = inner if inner and is_folder(inner) else path
            return cls(home, yaml_file(home, "system"))
        side = path.with_name(SIDE_FOLDER.format(stem=path.stem))
        return cls(side if is_folder(side) else path.parent, path)

    @property
    def config(self) -> Path | None:
        return yaml_file(self.home, "optim-config")

    @property
    def parameters(self) -> Path | None:
        in_study = self.home.absolute().name.lower() == "input"
        study = self.home.parent if self.home.name else self.home / ".."
        return (yaml_file(study, "parameters") if in_study else None) or yaml_file(
            self.home, "parameters"
        )

    def series(self, context: ReadContext) -> Path:
        if given := context.options.get("series"):
            if not is_folder(given):
                message = f"--series names '{given}', which is not a folder"
                raise InvalidInputError.of(UNREADABLE, message, Place(str(given)))
            return Path(given)
        entries = listed(self.home)
        return entries.get("data-series") or entries.get("series") or self.home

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
        found = list(own)
        for given in context.options.get("library", ()):
            found += _opened(yaml_files(given) if is_folder(given) else [given], context)
        hidden = {file.library.id for file in found}
        in_study = yaml_files(
            listed(self.home).get("model-libraries", self.home / "model-libraries")
        )
        others = [path for path in in_study if path not in context.options.get("library", ())]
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
