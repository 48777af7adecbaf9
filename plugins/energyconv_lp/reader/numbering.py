"""Number the names of columns or rows, one at a time or many at once."""

from __future__ import annotations

import os
from itertools import count, filterfalse, repeat

import numpy as np

from energyconv.ir.flat import Bools, Ints
from energyconv_lp.reader.words import LANE, Packed, Words

UNKNOWN = -1
_SLOTS_PER_NAME = 4
_NAMES_MOVED_AT_ONCE = 1 << 14
_COPIES_PER_SEARCH = 200
"""How many names a dict takes in while the table is searched for a single one."""


class Numbering:
    """Numbers names from 0 as they come.

    A dict of a million names is slow to fill and to ask, so names that come in bulk go into
    a table of arrays. The dict has those that come singly, and those too long to pack.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self._table = _HashTable()
        self._dict: dict[str, int] = {}
        self._copied = self._single_searches = 0

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._dict or self._fetch(name)

    def number(self, name: str) -> int:
        """Return the number of a name, adding it if it is new."""
        if name not in self._dict and not self._fetch(name):
            self._dict[name] = len(self.names)
            self.names.append(name)
        return self._dict[name]

    def find(self, words: Words, at: Ints) -> Ints:
        """Return the number of each word, or `UNKNOWN`."""
        numbers = self._table.find(words.packed(at))
        missed = numbers == UNKNOWN
        numbers[missed] = list(map(self._dict.get, words.strings(at[missed]), repeat(UNKNOWN)))
        return numbers

    def add(self, words: Words, at: Ints) -> Ints:
        """Return the number of each word, adding those that are new."""
        packed = words.packed(at)
        # The lines of one column all start with its name, which is looked up only once.
        asked = _is_empty(packed) | np.append(True, packed[1:] != packed[:-1])
        packed, at = packed[asked], at[asked]
        numbers = self._table.find(packed)
        if (missed := numbers == UNKNOWN).any():
            numbers[missed] = self._add_missed(words.strings(at[missed]), packed[missed])
        return np.asarray(numbers[np.cumsum(asked) - 1])

    def _add_missed(self, names: list[str], packed: Packed) -> Ints:
        unknown = dict.fromkeys(filterfalse(self._dict.__contains__, names))
        new = dict(zip(unknown, count(len(self))))
        self.names += new
        numbers = np.fromiter(map(new.get, names, map(self._dict.get, names)), np.intp, len(names))
        too_long = _is_empty(packed)
        self._table.add(packed[~too_long], numbers[~too_long])
        self._dict.update((self.names[k], k) for k in numbers[too_long].tolist())
        return numbers

    def _fetch(self, name: str) -> bool:
        """Bring a name from the table into the dict, or all names once that is cheaper."""
        if len(self._dict) == len(self.names):
            return False
        self._single_searches += 1
        if self._single_searches * _COPIES_PER_SEARCH > len(self.names) - self._copied:
            self._dict.update(zip(self.names[self._copied :], count(self._copied)))
            self._copied, self._single_searches = len(self.names), 0
        elif (number := self._table.find_one(name)) != UNKNOWN:
            self._dict[name] = number
        return name in self._dict


class _HashTable:
    """From packed names to their numbers, by open addressing. It never has the empty name."""

    def __init__(self) -> None:
        self._slots = np.full(_SLOTS_PER_NAME, UNKNOWN, dtype=np.int32)
        self._names: Packed = np.zeros(1, dtype=f"S{LANE}")
        # Random, as Python's own hash is, so that no set of names is always slow.
        self._factor = np.uint64(int.from_bytes(os.urandom(LANE)) | 1)

    def find(self, names: Packed) -> Ints:
        numbers = np.empty(len(names), dtype=np.intp)
        waiting, slots = np.arange(len(names)), self._first_slots(names)
        while len(waiting):
            numbers[waiting] = found = self._slots.take(slots, mode="wrap")
            other = np.flatnonzero((found != UNKNOWN) & (self._names.take(found) != names))
            waiting, slots, names = waiting[other], slots[other] + 1, names[other]
        return numbers

    def find_one(self, name: str) -> int:
        letters = name.encode()
        return int(self.find(np.array([letters], f"S{len(letters) // LANE * LANE + LANE}"))[0])

    def add(self, names: Packed, numbers: Ints) -> None:
        if names.itemsize > self._names.itemsize:
            self._names = self._names.astype(names.dtype)
        if (highest := int(numbers.max(initial=0))) >= len(self._names):
            self._grow(1 << highest.bit_length())
        self._names[numbers] = names
        slots = self._first_slots(names)
        while len(numbers):
            slots %= len(self._slots)
            free = self._slots.take(slots) == UNKNOWN
            self._slots[slots[free]] = numbers[free]
            waiting = self._slots.take(slots) != numbers
            numbers, slots = numbers[waiting], slots[waiting] + 1

    def _grow(self, size: int) -> None:
        old = self._names
        self._names = np.zeros(size, old.dtype)
        self._slots = np.full(size * _SLOTS_PER_NAME, UNKNOWN, dtype=np.int32)
        for start in range(0, len(old), _NAMES_MOVED_AT_ONCE):
            names = old[start : start + _NAMES_MOVED_AT_ONCE]
            present = np.flatnonzero(~_is_empty(names))
            self.add(names.take(present), start + present)

    def _first_slots(self, names: Packed) -> Ints:
        """Hash from the last lane to the first, so that padding makes no difference."""
        hashes = np.zeros(len(names), dtype=np.uint64)
        for lane in names.view(np.uint64).reshape(-1, names.itemsize // LANE).T[::-1]:
            hashes ^= lane
            hashes *= self._factor
            hashes ^= hashes >> 32
        hashes *= self._factor
        return (hashes // (2**64 // len(self._slots))).astype(np.intp)


def first_mentions(numbers: Ints, known: int) -> Bools:
    """Say which of the numbers that `add` gave were new, if `known` names were there before."""
    return np.asarray(numbers > np.maximum.accumulate(np.append(known - 1, numbers))[:-1])


def _is_empty(names: Packed) -> Bools:
    return np.asarray(names.view(np.uint8)[:: names.itemsize] == 0)
