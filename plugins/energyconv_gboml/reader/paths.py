"""Find the file that an import names, also where the model was written on Windows or a Mac."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from energyconv.diagnostics import Log
from energyconv.io.files import Files
from energyconv_gboml.document.source import Origin, unportable
from energyconv_gboml.document.tree import DataFile


def locate(file: DataFile, origin: Origin, files: Files, log: Log) -> Path:
    """Return the file of that name, or else the only one that differs from it in case."""
    path = files.refer(origin.source.path.parent, file.name, origin.place(file.at))
    found = _in_any_case(path, files)
    if found == path or not os.path.lexists(found):
        return path
    fault = f"finds '{file.name}' only on a system that ignores case"
    origin.report([unportable(fault, file.at, f"the file is '{found}'")], log)
    return found


def _in_any_case(path: Path, files: Files) -> Path:
    if os.path.lexists(path) or path == path.parent:
        return path
    folder, matches = _in_any_case(path.parent, files), []
    with suppress(OSError):
        entries = files.confine(folder).iterdir()
        matches = [each.name for each in entries if each.name.lower() == path.name.lower()]
    return folder / (matches[0] if len(matches) == 1 else path.name)
