"""Decode text as people save it."""

from __future__ import annotations

import codecs
import unicodedata

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io import codes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Byte by byte, so that one pasted letter does not garble the rest of a UTF-8 file.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


def decode(data: bytes, file: str, log: Log) -> str:
    """Return the text with LF line ends, composed accents and no byte-order mark."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        place = Place(file, data.count(b"\n", 0, error.start) + 1)
        if encoding != "utf-8":
            message = f"the file starts as {encoding.upper()} but is not: {error.reason}"
            raise InvalidInputError.of(codes.ENCODING, message, place) from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)
        message = "the file is not UTF-8, and was read as Windows-1252"
        if "\0" not in text:
            log.warn(codes.ENCODING, message, place, "save it as UTF-8 if a name looks wrong")
    if "\0" in text:
        hint = "save a spreadsheet as CSV" if data.startswith(_WORKBOOKS) else None
        raise InvalidInputError.of(codes.ENCODING, "the file is not text", Place(file), hint)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")
    return text if text.isascii() else unicodedata.normalize("NFC", text.lstrip("\ufeff"))


def encoding_of(data: bytes) -> str:
    """Name the Unicode encoding that the first bytes show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:64:2], data[1:64:2]
    if odd and odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if odd and even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8"
