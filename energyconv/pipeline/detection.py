"""Recognise an input by its content, and an output by its name."""

from __future__ import annotations

import gzip
import os
import zlib
from pathlib import Path

from energyconv import codes
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, UsageError
from energyconv.io.codes import UNREADABLE
from energyconv.io.files import GZIP_MARK, Files
from energyconv.io.text import encoding_of
from energyconv.pipeline.options import PathLike
from energyconv.plugin import Format, load
from energyconv.reading import Sample
from energyconv.registry import formats, registry

_SAMPLE_BYTES = 1 << 16
_STREAMS = ("-", "/dev/stdout", "/dev/stderr")


def recognise(path: Path, files: Files) -> tuple[Format, int] | None:
    """Return the format that is surest of an input, with its score."""
    sample = _sample(path, files)
    scores = [(each, _score(each, sample)) for each in formats()]
    return max((pair for pair in scores if pair[1] > 0), key=lambda pair: pair[1], default=None)


def input_format(path: Path, files: Files) -> Format:
    if found := recognise(path, files):
        return found[0]
    names = ", ".join(each.name for each in formats() if each.reader)
    message = f"this {'folder' if path.is_dir() else 'file'} is none of {names}"
    hint = "name its format with --from to see what is wrong with it"
    raise InvalidInputError.of(codes.UNKNOWN_FORMAT, message, Place(str(path)), hint)


def output_format(target: PathLike) -> Format:
    path = Path(target)
    is_folder = names_folder(target) or os.path.isdir(path) or not path.suffix  # noqa: PTH112
    for each in () if names_folder(target) else formats():
        if path.name.lower().endswith(tuple(filter(None, each.suffixes))):
            return each
    for each in formats():
        if is_folder and "" in each.suffixes:
            return each
    names = ", ".join(each.name for each in formats() if each.writer)
    message = f"the name '{path.name}' does not say which format to write"
    raise UsageError.of(codes.BAD_OPTION, message, hint=f"add --to with one of {names}")


def names_folder(target: PathLike) -> bool:
    """Does the name end in a slash? `Path` would forget that."""
    return os.fspath(target).endswith(("/", os.sep))


def check_output_name(target: PathLike) -> None:
    """Refuse a name that would not put the output where the user means it to go."""
    name = os.fspath(target)
    if name in _STREAMS:
        message = f"output appears whole or not at all, so it cannot go to the stream '{name}'"
        raise UsageError.of(codes.BAD_OPTION, message, hint="name a file")
    if not name or "\0" in name:
        raise UsageError.of(codes.BAD_OPTION, f"{name!r} is not a name for output")


def check_file_name(target: PathLike, what: str) -> None:
    check_output_name(target)
    if names_folder(target) or os.path.isdir(target):  # noqa: PTH112 (never raises)
        raise UsageError.of(codes.BAD_OPTION, f"{what} needs a file, and '{target}' is a folder")


def _score(format: Format, sample: Sample) -> int:
    """One plugin's fault must not stop the other formats from being recognised."""
    try:
        return int(load(format.sniffer)(sample)) if format.sniffer else 0
    except Exception as error:
        message = f"format '{format.name}' cannot tell its files: {type(error).__name__}: {error}"
        registry().failures.warn(codes.PLUGIN_FAILED, message)
        return 0


def _sample(path: Path, files: Files) -> Sample:
    files.confine(path)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return Sample(path, b"", "")
    try:
        with files.admit(path).open("rb") as stream:
            packed = stream.peek(2).startswith(GZIP_MARK)
            head = (gzip.GzipFile(fileobj=stream) if packed else stream).read(_SAMPLE_BYTES)
    except (OSError, EOFError, zlib.error) as error:
        message = f"'{path}' cannot be read: {getattr(error, 'strerror', None) or error}"
        raise InvalidInputError.of(UNREADABLE, message, Place(str(path))) from None
    text = head.decode(encoding_of(head), errors="replace")
    return Sample(path, head, text.replace("\r\n", "\n").replace("\r", "\n"))
