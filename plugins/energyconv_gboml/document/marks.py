"""What GBOML has no place for, as a line of comment that is read back: `energyconv/1 kind: X`."""

from __future__ import annotations

import re

VERSION = 1
FROZEN_HORIZON = f"energyconv/{VERSION} frozen: the equations hold for this horizon only"
_KIND = re.compile(rf"^energyconv/{VERSION} kind: (.+)\n?", re.MULTILINE)


def marked(description: str, kind: str) -> str:
    return "\n".join(filter(None, (description, kind and f"energyconv/{VERSION} kind: {kind}")))


def unmarked(comment: str) -> tuple[str, str]:
    """Return the description and the kind. A mark of another version stays in the description."""
    found = _KIND.search(comment)
    return (_KIND.sub("", comment).strip(), found[1]) if found else (comment, "")
