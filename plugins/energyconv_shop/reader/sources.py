"""Find the YAML documents and ASCII files of a case in a file, a folder or a zip."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath, PurePosixPath
from typing import TypeAlias

from energyconv import limits
from energyconv.diagnostics import Log, Place, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.files import Files
from energyconv.io.text import decode
from energyconv.io.yaml_tree import YamlMap, load_yaml
from energyconv_shop import codes
from energyconv_shop.reader.ascii.records import AsciiFile, read_records
from energyconv_shop.reader.nodes import mapping, scalar, sequence
from energyconv_shop.sniff import (
    SECTIONS,
    ZIP_MARK,
    case_files,
    is_ascii,
    is_command_text,
    is_model_text,
    is_yaml,
    may_be_case_file,
    significant_lines,
)

Layer: TypeAlias = YamlMap | AsciiFile

_READING = ("read model", "add model", "read yaml")

_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
)


def layers_of(path: Path, files: Files, log: Log) -> list[Layer]:
    """Return the documents in the order in which they are merged; YAML under its section keys."""
    alone = False
    if path.is_dir():
        members = [(each, files.read_bytes(each)) for each in case_files(path)]
    elif (data := files.read_bytes(path)).startswith(ZIP_MARK[:2]) and b"\0" in data:
        members = _unzip(data, path)
    else:
        members, alone = [(path, data)], True
    texts = {}
    for file, content in members:
        with collecting(log):
            texts[file] = decode(content, str(file), log)
    layers = list(_Members(texts, alone, files, log).layers())
    if not layers and not log.errors:
        message = f"there is no SHOP case here: none of {', '.join(SECTIONS)} was found"
        log.error(codes.BAD_LAYOUT, message, Place(str(path)))
    return layers


class _Members:
    """The files of one input. Those that a command file reads come where it reads them."""

    def __init__(self, texts: dict[Path, str], alone: bool, files: Files, log: Log) -> None:
        self._texts, self._alone, self._files, self._log = texts, alone, files, log
        self._named: set[Path] = set()

    def layers(self) -> Iterator[Layer]:
        scripts = {
            file: list(self._script(file, text))
            for file, text in self._texts.items()
            if is_command_text(text)
        }
        for file, text in self._texts.items():
            if file in scripts:
                yield from scripts[file]
            elif file in self._named:
                continue
            elif self._named and not is_yaml(file):
                message = "the command file does not read this file, so it was left out"
                self._log.warn(codes.SKIPPED_FILE, message, Place(str(file)))
            else:
                with collecting(self._log):
                    yield from self._model(file, text)

    def _script(self, file: Path, text: str) -> Iterator[Layer]:
        commands = []
        for number, words in significant_lines(text):
            place, start = Place(str(file), number), " ".join(words[:2]).lower()
            if start == "quit":
                break
            if start not in _READING:
                commands.append(scalar(place, " ".join(words)))
                continue
            with collecting(self._log):
                named = self._files.refer(file.parent, " ".join(words[2:]).strip("\"'"), place)
                self._named.add(named)
                found = self._texts.get(named) or self._files.read_text(named, self._log, place)
                yield from self._model(named, found)
        yield mapping(place := Place(str(file)), {"commands": sequence(place, commands)})

    def _model(self, file: Path, text: str) -> Iterable[Layer]:
        if is_model_text(text) or file.suffix.lower() == ".ascii":
            return [read_records(text, str(file))]
        return _documents(text, str(file), self._alone or file in self._named, self._log)


def _documents(text: str, file: str, alone: bool, log: Log) -> Iterator[YamlMap]:
    stem = PurePath(file).stem.lower()
    for document in load_yaml(text, file, log):
        keys = document.values if isinstance(document, YamlMap) else {}
        if any(section in keys for section in SECTIONS):
            yield document.as_map("the file")
        elif document.is_null:
            continue
        elif stem in SECTIONS:
            yield mapping(document.place, {stem: document})
        else:
            message = f"the file has none of the keys {', '.join(SECTIONS)}, nor is it named so"
            hint = next(filter(None, (suggest(word, SECTIONS) for word in (*keys, stem))), None)
            if alone:
                log.error(codes.BAD_LAYOUT, message, document.place, hint)
            else:
                log.warn(codes.SKIPPED_FILE, f"{message}, and was left out", document.place, hint)


def _unzip(data: bytes, path: Path) -> list[tuple[Path, bytes]]:
    file = str(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [m for m in archive.infolist() if _is_part(PurePosixPath(m.filename))]
            size = sum(member.file_size for member in members)
            limits.enforce_expansion(len(data), size, "the zip file", Place(file))
            members.sort(key=lambda member: member.filename)
            found = [(Path(f"{file}/{m.filename}"), _extract(archive, m)) for m in members]
            return [
                (name, x) for name, x in found if is_yaml(name) or is_ascii(x.decode("latin-1"))
            ]
    except _ZIP_FAULTS as error:
        message = f"the zip file cannot be read: {error}"
        raise InvalidInputError.of(codes.BAD_ARCHIVE, message, Place(file)) from None


def _is_part(member: PurePath) -> bool:
    return may_be_case_file(member) and (
        is_yaml(member) or member.suffix.lower() in (".ascii", ".txt")
    )


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Expand no more than the stated size, which only these two methods let zipfile do."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"'{member.filename}' is packed by a method other than deflate")
    with archive.open(member) as stream:
        return stream.read(member.file_size)
