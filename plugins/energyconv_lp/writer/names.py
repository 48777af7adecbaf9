"""Names for columns and rows that every solver reads, and that lead back to the source.

A compiled entry is `v_node.variable(step,iINDEX,sSCENARIO)`, with `c_` for a row and only the
axes that it has. A problem that came as a matrix keeps the names that are legal.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir.flat import Ints
from energyconv.passes.names import Namer, unaccented
from energyconv_lp.writer.text import Texts

LONGEST = 100
WHOLE, FLOOR, CEILING = range(3)
"""A row is written whole, or as two rows of which each has one of its sides."""

_HALVES = ("", "lo", "up")
_ILLEGAL = re.compile(r"[^A-Za-z0-9_.]")
_ILLEGAL_IN_FLAT = re.compile(r"[^A-Za-z0-9_.(),]")
_BRACKETS = str.maketrans("[]", "()")


class Names(NamedTuple):
    """Name k is `stems[stem[k]]` and then `suffixes[suffix[k]]`: no name is stored whole."""

    stems: Texts
    stem: Ints
    suffixes: Texts
    suffix: Ints

    def at(self, entries: Ints) -> tuple[Texts, Texts]:
        return (
            self.stems.take(self.stem.take(entries)),
            self.suffixes.take(self.suffix.take(entries)),
        )


class Naming:
    """Names the columns or the rows of a problem, and records each change in `renamed`.

    `is_legal` judges the names of a flat problem; it is `None` if they are not to be kept.
    """

    def __init__(
        self,
        problem: Problem,
        prefix: str,
        is_legal: Callable[[str], object] | None,
        renamed: dict[str, str],
    ) -> None:
        self._problem, self._prefix = problem, prefix
        self._is_legal, self._renamed = is_legal, renamed
        self._suffixes: list[Texts] = [np.array([b""])]
        self._known: dict[tuple[object, ...], int] = {}
        self._count = 1

    def names(self, blocks: Iterable[tuple[Block, Ints | None]]) -> Names:
        """Name the entries of each block, which comes with their halves if any row is split."""
        pairs = list(blocks)
        suffix = [self._suffix(block, halves) for block, halves in pairs]
        suffixes = np.concatenate(self._suffixes)
        room = LONGEST - suffixes.itemsize
        namer: Namer | None = None
        stems: list[Sequence[str]] = []
        chosen: list[Ints] = []
        for block, halves in pairs:
            if block.names is not None and self._is_legal is not None:
                stems.append(self._kept(block, halves, self._is_legal))
                chosen.append(np.arange(len(block), dtype=np.int32))
                continue
            namer = namer or Namer(lambda name: clean(name, room), chain.from_iterable(stems))
            wanted, numbers = _stems(block)
            stems.append([self._claim(namer, name) for name in wanted])
            chosen.append(numbers)
        offsets = accumulate(map(len, stems), initial=0)
        stem = _joined(each + offset for each, offset in zip(chosen, offsets, strict=False))
        table = np.array(list(chain.from_iterable(stems)), dtype=np.bytes_)
        return Names(table, stem, suffixes, _joined(suffix))

    def _claim(self, namer: Namer, name: str) -> str:
        claimed = namer.claim(self._prefix + name)
        if claimed != self._prefix + name and "." in name:
            self._renamed.setdefault(name, claimed)
        return claimed

    def _kept(
        self, block: Block, halves: Ints | None, is_legal: Callable[[str], object]
    ) -> list[str]:
        names = list(block.names or ())
        split = np.zeros(len(names), dtype=np.intp) if halves is None else halves
        kept: set[str] = set()
        changing = []
        for number, (name, half) in enumerate(zip(names, split.tolist(), strict=True)):
            if not half and name not in kept and len(name) <= LONGEST and is_legal(name):
                kept.add(name)
            else:
                changing.append(number)
        namer = Namer(lambda name: self._legal(name, is_legal), kept if changing else ())
        for number in changing:
            old, half = names[number], _HALVES[split[number]]
            names[number] = namer.claim(f"{old}_{half}" if half else old)
            self._renamed.setdefault(f"{block.nodes[0]}.{old}", names[number])
        return names

    def _legal(self, name: str, is_legal: Callable[[str], object]) -> str:
        if not is_legal(name):
            name = _ILLEGAL_IN_FLAT.sub("_", unaccented(name).translate(_BRACKETS))
        return _shortened(name if is_legal(name) else self._prefix + name, LONGEST)

    def _suffix(self, block: Block, halves: Ints | None) -> Ints:
        """Return each entry's place in the table of suffixes, to which new ones are added."""
        ids = np.array(self._problem.scenarios.ids)
        axes = {
            "": None if block.step is None else block.step + np.int64(self._problem.horizon.first),
            "i": block.index,
            "s": None if block.scenario is None else ids[block.scenario],
            "half": None if block.names is not None and self._is_legal else halves,
        }
        present = {mark: axis for mark, axis in axes.items() if axis is not None}
        if not present or not len(block):
            return np.zeros(len(block), dtype=np.int32)
        combinations, chosen = _combinations(list(present.values()))
        key = (*present, combinations.tobytes())
        if key not in self._known:
            self._known[key] = self._count
            self._suffixes.append(_spelled(dict(zip(present, combinations, strict=True))))
            self._count += combinations.shape[1]
        return (chosen + self._known[key]).astype(np.int32)


def clean(name: str, room: int = LONGEST) -> str:
    """Keep letters, digits, underscores and dots. Without brackets, no stem looks like a suffix."""
    return _shortened(_ILLEGAL.sub("_", unaccented(name)), room)


def _shortened(name: str, room: int) -> str:
    """Cut from the middle: the start names the node, and the end the variable."""
    return name if len(name) <= room else f"{name[: room // 2 - 2]}..{name[-(room // 2) :]}"


def _stems(block: Block) -> tuple[list[str], Ints]:
    """Return the block's distinct `node.name`, and which of them each entry has."""
    if block.names is not None:
        return [f"{block.nodes[0]}.{name}" for name in block.names], np.arange(len(block))
    sizes = np.bincount(block.node)
    used = np.flatnonzero(sizes)
    nodes = (block.nodes[number] for number in used.tolist())
    stems = [f"{node}.{block.name}" if node else block.name for node in nodes]
    return stems, np.repeat(np.arange(len(used), dtype=np.int32), sizes[used])


def _combinations(axes: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Return the distinct combinations of the axes' values, one a column, and each entry's own."""
    chosen = np.zeros(len(axes[0]), dtype=np.int64)
    for axis in axes:
        count, rank = _ranks(axis)
        chosen = _ranks(chosen * count + rank)[1] if axis is not axes[0] else rank
    example = np.zeros(chosen.max() + 1, dtype=np.intp)
    example[chosen] = np.arange(len(chosen))
    return np.array([axis[example] for axis in axes], dtype=np.int64), chosen


def _ranks(values: Ints) -> tuple[int, Ints]:
    low = int(values.min())
    if int(values.max()) - low > 4 * len(values):
        distinct, rank = np.unique(values, return_inverse=True)
        return len(distinct), rank
    offsets = values - low
    running = np.cumsum(np.bincount(offsets) > 0)
    return int(running[-1]), (running - 1)[offsets]


def _spelled(axes: dict[str, Ints]) -> Texts:
    parts = []
    for mark, axis in axes.items():
        if mark == "half":
            parts.append(np.array([b"", b",lo", b",up"])[axis])
        else:
            # An index needs its mark only to tell it from a step. A minus would end a name.
            label = b"," if mark == "i" and "" not in axes else f",{mark}".encode()
            parts.append(np.strings.add(label, np.strings.replace(axis.astype("S"), b"-", b"m")))
    inner = np.strings.lstrip(reduce(np.strings.add, parts), b",")
    spelled = np.where(inner == b"", b"", np.strings.add(np.strings.add(b"(", inner), b")"))
    return spelled.astype(f"S{max(np.strings.str_len(spelled).max(), 1)}")


def _joined(arrays: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int32), *arrays], dtype=np.int32)
