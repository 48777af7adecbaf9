"""YAML that means the same to every loader, laid out as people write GEMS files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from energyconv.io.scalars import parse_flag, parse_number, yaml_number
from energyconv_gems.document.attachments import Unquoted
from energyconv_gems.document.notes import MARK

COMMENT = "#"
"""In a mapping that is an item of a list, the key of a comment to put above it."""
NOTES = MARK
"""Likewise, the key of a list of notes, which are comments that our reader reads back."""


class Raw(str):
    """Text that is YAML already, such as an alias."""


_WORD = re.compile(r"-?[A-Za-z_][A-Za-z0-9_.-]*")
_PHRASE = re.compile(r"-?(?:[A-Za-z_(]|[0-9.]+ [-+*/<>=])[A-Za-z0-9_ .,;'()\[\]+*/^<>=-]*(?<! )")
_TOKEN = re.compile(r"-?[A-Za-z0-9_.][A-Za-z0-9_.+-]*")
_ON_THEIR_OWN_LINES = frozenset(("expression", "description", "model"))


def yaml_text(document: Mapping[str, Any], comment: str = "", notes: Iterable[str] = ()) -> str:
    """Return a document. Keys whose value is `None` are left out."""
    return "\n".join((*_comment(comment, ""), *_notes(notes, ""), *_mapping(document, ""), ""))


def _mapping(mapping: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in mapping.items():
        if value is None:
            continue
        head = f"{indent}{_scalar(key)}:"
        if isinstance(value, dict) and any(each is not None for each in value.values()):
            yield head
            yield from _mapping(value, indent + "  ")
        elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
            yield head
            yield from _items(value, indent + "  ", spaced=key == "models")
        else:
            yield f"{head} {_flow(value, bare=_PHRASE)}"


def _items(items: list[Any], indent: str, *, spaced: bool) -> Iterator[str]:
    for number, item in enumerate(items):
        if spaced and number:
            yield ""
        if isinstance(item, dict) and (COMMENT in item or NOTES in item):
            yield from _comment(str(item.get(COMMENT, "")), indent)
            yield from _notes(item.get(NOTES, ()), indent)
            item = {key: value for key, value in item.items() if key not in (COMMENT, NOTES)}
        if not isinstance(item, dict) or all(map(_is_short, item, item.values())):
            yield f"{indent}- {_flow(item)}"
            continue
        lines = _mapping(item, indent + "  ")
        yield f"{indent}- {next(lines).lstrip()}"
        yield from lines


def _is_short(key: str, value: object) -> bool:
    if isinstance(value, str):
        return key not in _ON_THEIR_OWN_LINES and (" " not in value or isinstance(value, Raw))
    return not isinstance(value, (dict, list))


def _flow(value: Any, bare: re.Pattern[str] = _WORD) -> str:
    """Return a value on one line. Text that matches `bare` goes without quotes."""
    if isinstance(value, str):
        is_token = isinstance(value, Unquoted) and _TOKEN.fullmatch(value)
        return value if is_token or isinstance(value, Raw) else _scalar(value, bare)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (int, float)):
        return yaml_number(value)
    if isinstance(value, dict):
        pairs = [
            _pair(key, each) if type(each) in (str, bool) else f"{_scalar(key)}: {_flow(each)}"
            for key, each in value.items()
            if each is not None
        ]
        return "{" + ", ".join(pairs) + "}"
    return "null" if value is None else "[" + ", ".join(map(_flow, value)) + "]"


@lru_cache(maxsize=4096)
def _pair(key: str, value: str | bool) -> str:
    return f"{_scalar(key)}: {_flow(value)}"


@lru_cache(maxsize=4096)
def _scalar(text: str, bare: re.Pattern[str] = _WORD) -> str:
    typed = parse_flag(text) is not None or parse_number(text) is not None or text.lower() == "null"
    if bare.fullmatch(text) and not typed:
        return text
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(character: str) -> str:
    if character in '"\\\n':
        return "\\" + character.replace("\n", "n")
    if character.isprintable():
        return character
    return "\\uFFFD" if "\ud800" <= character <= "\udfff" else f"\\U{ord(character):08X}"


def _comment(text: str, indent: str) -> Iterator[str]:
    for line in text.strip().splitlines():
        yield f"{indent}# {_printable(line)}".rstrip()


def _notes(notes: Iterable[str], indent: str) -> Iterator[str]:
    return (f"{indent}{NOTES} {_printable(note)}" for note in notes)


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
