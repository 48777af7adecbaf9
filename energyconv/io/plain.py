"""Quick paths for files that hold nothing but plain numbers."""

from __future__ import annotations

import numpy as np

from energyconv.ir.flat import Floats

_PLAIN = b"0123456789.eE+-\n"
_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**places) for places in range(_EXACT_DIGITS + 1)])


def plain_column(data: bytes) -> Floats | None:
    """Read the usual file, a number on each line, quickly; `None` if it needs a closer look."""
    body = data.rstrip()
    if (column := _short_decimals(body + b"\n")) is not None:
        return column
    try:
        return None if body.translate(None, _PLAIN) else np.array(body.split(b"\n"), dtype=float)
    except ValueError:
        return None


def _short_decimals(lines: bytes) -> Floats | None:
    """Read lines that each have up to 15 digits, a point at most, and perhaps a minus in front.

    Those digits and a power of ten are exact, so their quotient is rounded correctly.
    """
    if lines.translate(None, b"0123456789.-\n"):
        return None
    letters = np.frombuffer(lines, np.uint8)
    ends, points = np.flatnonzero(letters == ord("\n")), np.flatnonzero(letters == ord("."))
    starts, with_point = np.append(0, ends[:-1] + 1), ends.searchsorted(points)
    negative = letters[starts] == ord("-")
    digits = ends - starts - negative
    digits[with_point] -= 1
    if lines.count(b"-") != negative.sum() or not np.diff(with_point).all():
        return None
    if digits.min() < 1 or digits.max() > _EXACT_DIGITS:
        return None
    numbers = np.fromstring(lines.replace(b".", b""), np.int64, sep="\n").astype(float)
    numbers[with_point] /= _POWERS_OF_TEN[ends[with_point] - points - 1]
    return numbers


def plain_table(text: str) -> Floats | None:
    """Read the usual, clean file quickly; `None` if it needs a closer look."""
    body = text.rstrip()
    others = body.encode().translate(None, _PLAIN)
    if not body or (others.strip(b"\t") and others.strip(b" ")):
        return None
    if not others:
        column = plain_column(body.encode())
        return None if column is None else column.reshape(-1, 1)
    lines = body.split("\n")
    try:
        table = np.loadtxt(lines, delimiter=chr(others[0]), comments=None, ndmin=2)
    except ValueError:
        return None
    return table if len(table) == len(lines) else None
