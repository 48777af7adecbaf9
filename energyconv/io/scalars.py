"""Numbers and flags as people spell them."""

from __future__ import annotations

import math
import re

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPECIAL = re.compile(r"[+-]?\.?(inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "y", "1"), True),
    **dict.fromkeys(("false", "no", "off", "n", "0"), False),
}


def parse_number(text: str) -> float | None:
    """Read a decimal number, an infinity or NaN. `010` is ten. Anything else gives `None`."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _SPECIAL.fullmatch(text) else None


def parse_flag(text: str) -> bool | None:
    return _FLAGS.get(text.strip().lower())


def yaml_number(value: float) -> str:
    """Return the shortest text that YAML 1.1 takes for this number. An exponent needs a point."""
    text = repr(float(value) + 0.0).removesuffix(".0")
    if not math.isfinite(value):
        return text.replace("inf", ".inf").replace("nan", ".nan")
    return text if "." in text else text.replace("e", ".0e")
