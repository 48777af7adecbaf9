"""Find the comments of a YAML file, which its parser leaves out, and what each is about."""

from __future__ import annotations

import re
from typing import NamedTuple

from energyconv_gems.document.notes import MARK

HEADER = 0
"""The line that stands for the file itself."""
_TRAILING = re.compile(r"""((?:[^"'#]|"[^"]*"|'[^']*')*?)\s#(.*)""")
_SWITCHED_OFF = re.compile(r"\s*(- [{a-z0-9-]+:|[a-z0-9-]+:$)|\s{2,}[a-z0-9-]+: |[-=#*_ ]*$")
"""YAML that was commented out, or a mere rule."""
_BLOCK_TEXT = re.compile(r": +[|>][-+0-9]*\s*(#.*)?$")


class Note(NamedTuple):
    line: int
    text: str


class Comment(NamedTuple):
    lines: list[str]
    notes: list[Note]


def comments_in(text: str) -> dict[int, Comment]:
    """Return the comments by the line where their item of a list starts.

    One above an item is about that item, and any other about the innermost item that it is in.
    """
    found: dict[int, Comment] = {}
    waiting: list[Note] = []
    items: list[tuple[int, int]] = []
    text_indent, started = None, False
    last = text.count("\n", 0, text.rfind("#")) + 1 if "#" in text else 0
    for number, line in enumerate(text.split("\n"), 1):
        if number > last and not waiting:
            break
        content = line.lstrip()
        indent = len(line) - len(content)
        if not content or (text_indent is not None and indent > text_indent):
            continue
        if content[0] == "#":
            waiting.append(Note(number, content))
            continue
        is_item = content.startswith("- ")
        while items and items[-1][0] >= indent:
            items.pop()
        if is_item:
            items.append((indent, number))
        has_block = ("|" in content or ">" in content) and _BLOCK_TEXT.search(content)
        text_indent = indent + 2 * is_item if has_block else None
        if "#" in content and (match := _TRAILING.fullmatch(content)):
            waiting.append(Note(number, f"# {match[2].strip()}"))
        if waiting and (items or not started):
            _file(waiting, found.setdefault(items[-1][1] if items else HEADER, Comment([], [])))
        waiting, started = [], started or not content.startswith(("---", "%"))
    return found


def _file(lines: list[Note], comment: Comment) -> None:
    for number, line in lines:
        if line.startswith(MARK):
            comment.notes.append(Note(number, line[len(MARK) :].strip()))
        elif not _SWITCHED_OFF.match(line[1:]):
            comment.lines.append(line.lstrip("#").strip())
