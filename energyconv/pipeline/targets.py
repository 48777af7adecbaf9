"""Check the name of an output, and choose a format by it."""

from __future__ import annotations

import os
from pathlib import Path

from energyconv.errors import misuse
from energyconv.pipeline.options import PathLike, one_path
from energyconv.plugin import Format
from energyconv.registry import formats

_STREAMS = ("-", "/dev/stdout", "/dev/stderr")


def output_format(target: PathLike) -> Format:
    path = Path(target)
    is_folder = names_folder(target) or os.path.isdir(path) or not path.suffix
    for each in () if names_folder(target) else formats():
        if path.name.lower().endswith(tuple(filter(None, each.suffixes))):
            return each
    for each in formats():
        if is_folder and "" in each.suffixes:
            return each
    names = ", ".join(each.name for each in formats() if each.writer)
    message = f"the name '{path.name}' does not say which format to write"
    raise misuse(message, f"add --to with one of {names}")


def names_folder(target: PathLike) -> bool:
    """Does the name end in a slash? `Path` would forget that."""
    return os.fspath(target).endswith(("/", os.sep))


def check_output_name(target: PathLike) -> None:
    """Refuse a name that would not put the output where the user means it to go."""
    one_path(target)
    name = os.fspath(target)
    if name in _STREAMS:
        message = f"output appears whole or not at all, so it cannot go to the stream '{name}'"
        raise misuse(message, "name a file")
    if not name:
        raise misuse("the name of the output is empty")


def check_file_name(target: PathLike, what: str) -> None:
    check_output_name(target)
    if names_folder(target) or os.path.isdir(target):
        raise misuse(f"{what} needs a file, and '{target}' is a folder")
