"""Find the YAML documents of a case in a file, a folder or a zip."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath, PurePosixPath
from types import SimpleNamespace

from energyconv import limits
from energyconv.diagnostics import Log, Place, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.files import Files
from energyconv.io.text import decode
from energyconv.io.yaml_tree import YamlMap, YamlNode, YamlScalar, load_yaml
from energyconv_shop import codes
from energyconv_shop.sniff import SECTIONS, ZIP_MARK, is_case_file

_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
)


def layers_of(path: Path, files: Files, log: Log) -> list[YamlMap]:
    """Return the documents in the order in which they are merged, each under its section keys."""
    alone = False
    if path.is_dir():
        names = sorted(each for each in path.iterdir() if is_case_file(each))
        members = [(str(each), files.read_bytes(each)) for each in names]
    elif (data := files.read_bytes(path)).startswith(ZIP_MARK[:2]) and b"\0" in data:
        members = _unzip(data, str(path))
    else:
        members, alone = [(str(path), data)], True
    layers: list[YamlMap] = []
    for file, content in members:
        with collecting(log):
            layers += _layers(decode(content, file, log), file, alone, log)
    if not layers and not log.errors:
        message = f"there is no SHOP case here: none of {', '.join(SECTIONS)} was found"
        log.error(codes.BAD_LAYOUT, message, Place(str(path)))
    return layers


def _layers(text: str, file: str, alone: bool, log: Log) -> Iterator[YamlMap]:
    stem = PurePath(file).stem.lower()
    for document in load_yaml(text, file, log):
        keys = document.values if isinstance(document, YamlMap) else {}
        if any(section in keys for section in SECTIONS):
            yield document.as_map("the file")
        elif document.is_null:
            continue
        elif stem in SECTIONS:
            yield _wrapped(stem, document)
        else:
            message = f"the file has none of the keys {', '.join(SECTIONS)}, nor is it named so"
            hint = next(filter(None, (suggest(word, SECTIONS) for word in (*keys, stem))), None)
            if alone:
                log.error(codes.BAD_LAYOUT, message, document.place, hint)
            else:
                log.warn(codes.SKIPPED_FILE, f"{message}, and was left out", document.place, hint)


def _wrapped(section: str, document: YamlNode) -> YamlMap:
    place = document.place
    mark = SimpleNamespace(line=(place.line or 1) - 1, column=(place.column or 1) - 1)
    wrapper = YamlMap(place.file, mark)
    wrapper.keys[section] = YamlScalar(place.file, mark, section, "")
    wrapper.values[section] = document
    return wrapper


def _unzip(data: bytes, file: str) -> list[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [m for m in archive.infolist() if is_case_file(PurePosixPath(m.filename))]
            size = sum(member.file_size for member in members)
            limits.enforce_expansion(len(data), size, "the zip file", Place(file))
            members.sort(key=lambda member: member.filename)
            return [(f"{file}/{member.filename}", _extract(archive, member)) for member in members]
    except _ZIP_FAULTS as error:
        message = f"the zip file cannot be read: {error}"
        raise InvalidInputError.of(codes.BAD_ARCHIVE, message, Place(file)) from None


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Expand no more than the stated size, which only these two methods let zipfile do."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"'{member.filename}' is packed by a method other than deflate")
    with archive.open(member) as stream:
        return stream.read(member.file_size)
