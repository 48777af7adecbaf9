"""How the columns and rows of a solved file stand to the source's, by lowering it again."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from energyconv.compile import Block, Problem
from energyconv.ir import attached
from energyconv.ir.flat import Ints
from energyconv.solving.answer import Answer
from energyconv_lp.document.keywords import ADDED_COLUMNS
from energyconv_lp.solving.arrays import taken, texts
from energyconv_lp.writer import lp, mps
from energyconv_lp.writer.names import Names
from energyconv_lp.writer.portable import Findings

_DIALECTS = {"mps": mps.lowered, "lp": lp.lowered}


class Layout(NamedTuple):
    """A file that may be the one solved, with its names as Arrow arrays.

    Its columns are the source's first ones, and then perhaps one for the objective's constant.
    `origins` has the source's row for each of its rows, or -1.
    """

    problem: Problem
    columns: Any
    rows: Any
    origins: Ints
    is_source: bool = False


def layouts(answer: Answer) -> Iterator[Layout]:
    """Yield the source itself if it is such a file, and then what the writers make of it."""
    system, problem = answer.system, answer.problem
    if system.format in _DIALECTS and answer.via in (None, system.format):
        columns, rows = _own_names(problem.columns), _own_names(problem.rows)
        stated = problem.column_count - (attached(system, "lp", ADDED_COLUMNS) or 0)
        yield Layout(problem, columns[:stated], rows, np.arange(problem.row_count), True)
    for format, lowered in _DIALECTS.items():
        if answer.via in (None, format):
            model = lowered(system, Findings(), problem)
            origins = np.append(_source_rows(problem, model.compiled), -1)
            chosen = origins[np.minimum(model.origins, model.compiled.row_count)]
            yield Layout(model.problem, _spelled(model.columns), _spelled(model.rows), chosen)


def _own_names(blocks: tuple[Block, ...]) -> Any:
    names = chain.from_iterable(block.names or () for block in blocks)
    return texts(map(str.encode, names))


def _spelled(names: Names) -> Any:
    stems = taken(texts(names.stems.tolist()), names.stem)
    suffixes = taken(texts(names.suffixes.tolist()), names.suffix)
    return pc.binary_join_element_wise(stems, suffixes, texts([b""])[0])


def _source_rows(source: Problem, compiled: Problem) -> Ints:
    """Whole blocks of rows have become bounds, and the others keep their order."""
    numbers, blocks = np.full(compiled.row_count, -1), iter(source.rows)
    for block in compiled.rows:
        own = next(each for each in blocks if (each.name, each.nodes) == (block.name, block.nodes))
        numbers[block.span] = np.arange(own.start, own.span.stop)
    return numbers
