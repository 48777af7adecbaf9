"""Recognise an input by its content."""

from __future__ import annotations

import os
from pathlib import Path

from energyconv import codes
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv.io.files import Files
from energyconv.io.text import encoding_of
from energyconv.plugin import Format, load
from energyconv.reading import Sample
from energyconv.registry import formats, registry

_SAMPLE_BYTES = 1 << 16


def recognise(path: Path, files: Files) -> tuple[Format, int] | None:
    """Return the format that is surest of an input, with its score."""
    sample = sample_of(path, files)
    scores = [(each, _score(each, sample)) for each in formats()]
    return max((pair for pair in scores if pair[1] > 0), key=lambda pair: pair[1], default=None)


def input_format(path: Path, files: Files) -> Format:
    if found := recognise(path, files):
        return found[0]
    names = ", ".join(each.name for each in formats() if each.reader)
    message = f"this {'folder' if path.is_dir() else 'file'} is none of {names}"
    hint = "name its format with --from to see what is wrong with it"
    raise InvalidInputError.of(codes.UNKNOWN_FORMAT, message, Place(str(path)), hint)


def _score(format: Format, sample: Sample) -> int:
    """One plugin's fault must not stop the other formats from being recognised."""
    try:
        return int(load(format.sniffer)(sample)) if format.sniffer else 0
    except Exception as error:
        message = f"format '{format.name}' cannot tell its files: {type(error).__name__}: {error}"
        registry().failures.warn(codes.PLUGIN_FAILED, message)
        return 0


def sample_of(path: Path, files: Files) -> Sample:
    files.confine(path)
    if os.path.isdir(path):
        return Sample(path, b"", "")
    head = files.read_start(path, _SAMPLE_BYTES)
    text = head.decode(encoding_of(head), errors="replace")
    return Sample(path, head, text.replace("\r\n", "\n").replace("\r", "\n"))
