"""Make text from a model harmless for a terminal and for a CI log."""

from __future__ import annotations

import json
import re

# GitHub, Azure and TeamCity obey `##[...`, `##vso[...` and `##teamcity[...` anywhere in a line.
_LOG_COMMAND = re.compile(r"(?<=#)#(?=[a-zA-Z]*\[)")


def printable(text: str) -> str:
    """Return one line in which control characters and the marks of CI commands are escaped."""
    if not text.isprintable():
        text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    if text.lstrip().startswith("::"):
        text = text.replace("::", r":\:", 1)
    return _LOG_COMMAND.sub(r"\\#", text)


def inert_json(value: object, indent: int | None = None) -> str:
    """Return ASCII JSON that has the same value, and no mark of a CI command."""
    return _LOG_COMMAND.sub(r"\\u0023", json.dumps(value, indent=indent, allow_nan=False))
