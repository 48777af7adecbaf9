"""Legal, unique names."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable


def unaccented(name: str) -> str:
    if name.isascii():
        return name
    return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))


class Namer:
    """Hands out the names of one namespace: `clean(wanted)`, or that with `_2`, `_3`... if taken.

    `clean` makes a name legal and may shorten it. With `fold_case`, names that differ only in
    case count as the same.
    """

    def __init__(
        self, clean: Callable[[str], str], reserved: Iterable[str] = (), *, fold_case: bool = False
    ) -> None:
        self._clean = clean
        self._key: Callable[[str], str] = str.casefold if fold_case else str
        self._taken = set(map(self._key, reserved))
        self._repeats: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        name = stem = self._clean(wanted)
        key = self._key(stem)
        while self._key(name) in self._taken:
            self._repeats[key] = self._repeats.get(key, 1) + 1
            name = self._numbered(stem, str(self._repeats[key]))
        self._taken.add(self._key(name))
        return name

    def _numbered(self, stem: str, number: str) -> str:
        for length in range(len(stem), -1, -1):
            name = self._clean(f"{stem[:length]}_{number}")
            if name.endswith(number) and name != stem:
                return name
        raise ValueError(f"the rule for names leaves no room to number '{stem}'")
