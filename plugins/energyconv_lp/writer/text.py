"""Assemble text from arrays, with no Python step for each line."""

from __future__ import annotations

import gzip
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from energyconv.io.staging import Staging
from energyconv.ir.flat import Bools, Floats, Ints

Texts: TypeAlias = NDArray[np.bytes_]
Item = TypeVar("Item")
Result = TypeVar("Result")

CHUNK = 1 << 14
"""Lines assembled at a time: few enough to stay in the processor's cache."""


def save(chunks: Iterable[bytes], output: Staging) -> None:
    """Write the target, packed if its name ends in .gz. The same text gives the same bytes."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(output.file().open("wb"))
        if output.target.suffix.lower() == ".gz":
            stream = stack.enter_context(gzip.GzipFile("", "wb", 3, stream, mtime=0))
        stream.writelines(chunks)


def in_order(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the result for each item. Two threads work a few items ahead, as numpy lets them."""
    with ThreadPoolExecutor(2) as pool:
        ahead: deque[Future[Result]] = deque()
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > 4:
                yield ahead.popleft().result()
        yield from (each.result() for each in ahead)


def spans(count: int) -> Iterator[Ints]:
    """Yield the numbers below `count` in chunks."""
    return (np.arange(start, min(start + CHUNK, count)) for start in range(0, count, CHUNK))


def where(chosen: Bools) -> Iterator[Ints]:
    """Yield the positions at which `chosen` holds, in chunks."""
    for start in range(0, len(chosen), CHUNK):
        if len(found := np.flatnonzero(chosen[start : start + CHUNK])):
            yield found + start


def lines(*pieces: bytes | Texts) -> bytes:
    """Join the pieces entry by entry, and then the entries. Plain bytes stand in every entry.

    The pieces are laid side by side at their full width, and the padding is taken out at the end.
    """
    arrays = [np.asarray(piece) for piece in pieces]
    records = np.empty(np.broadcast(*arrays).shape, [("", array.dtype) for array in arrays])
    for name, array in zip(records.dtype.names or (), arrays, strict=True):
        records[name] = array
    # `bytes.translate` is quicker alone, but holds the interpreter lock against the other thread.
    letters: NDArray[np.uint8] = records.reshape(-1).view(np.uint8)
    return bytes(letters[letters != 0].data)


def choose(options: Sequence[bytes], chosen: Ints | Bools) -> Texts:
    return np.array(options).take(chosen)


def numbers(values: Floats) -> Texts:
    """Give each value as the shortest text that reads back the same. Repeats are spelled once."""
    ordered = np.sort(values)
    distinct = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]) + 0.0
    text = f"{' '.join(map(repr, distinct.tolist()))} ".replace(".0 ", " ")
    return np.array(text.encode().split(), dtype=np.bytes_).take(distinct.searchsorted(values))
