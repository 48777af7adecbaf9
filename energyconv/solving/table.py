"""A solution as one tidy table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from energyconv.compile import Block
from energyconv.compile.solved import Solved
from energyconv.ir import System
from energyconv.ir.flat import Floats, Ints
from energyconv.solving.solution import Solution

__all__ = ["tidy"]

_KINDS = ("variable", "dual", "cost", "output")


def tidy(solution: Solution) -> pd.DataFrame:
    """Return the columns node, name, kind, step, timestamp, scenario and value.

    An axis that a value lacks is missing. An index into a vector is part of the name, as in
    `level[3]`. Without values, as for an infeasible model, the table has no rows.
    """
    if solution.parts:
        frames = (_weighted(part, solution.system) for part in solution.parts)
        return pd.concat(frames, ignore_index=True)
    system, valued = solution.system, list(_valued_blocks(solution))
    blocks = [block for _, block, _ in valued]
    step = _joined([_or_missing(block.step, block) for block in blocks])
    scenario = _joined([_or_missing(block.scenario, block) for block in blocks])
    if len(system.scenarios) == 1:
        scenario = np.zeros_like(scenario)
    kinds = np.repeat([_KINDS.index(kind) for kind, _, _ in valued], list(map(len, blocks)))
    columns = {
        "node": _texts([(block.nodes, block.node) for block in blocks]),
        "name": _texts(list(map(_names, blocks))),
        "kind": _texts([(_KINDS, kinds.astype(np.intp))]),
        "step": pd.arrays.IntegerArray(step + system.horizon.first, step < 0),
        "timestamp": _timestamps(system, step),
        "scenario": pd.arrays.IntegerArray(np.array(system.scenarios.ids)[scenario], scenario < 0),
        "value": np.concatenate([[], *(values for _, _, values in valued)]),
    }
    frame = pd.DataFrame(columns, copy=False)
    if solution.duals is not None and np.isnan(solution.duals).any():
        return frame[(frame["kind"] != "dual") | frame["value"].notna()].reset_index(drop=True)
    return frame


def _weighted(part: Solution, whole: System) -> pd.DataFrame:
    """Give a part's costs and duals the weight that its scenarios have in the whole."""
    weights = dict(zip(whole.scenarios.ids, whole.scenarios.weights, strict=True))
    frame = tidy(part)
    priced = frame["kind"].isin(["cost", "dual"])
    frame.loc[priced, "value"] *= sum(weights[number] for number in part.system.scenarios.ids)
    return frame


def _valued_blocks(solution: Solution) -> Iterator[tuple[str, Block, Floats]]:
    system, problem, primal = solution.system, solution.problem, solution.primal
    if problem is None or primal is None:
        return
    for block in problem.columns:
        yield "variable", block, primal[block.span]
    for block in _aliases(system, problem.columns):
        yield "variable", block, primal[block.span]
    if solution.duals is not None:
        for block in problem.rows:
            yield "dual", block, solution.duals[block.span]
    solved = Solved(system, problem, primal, solution.duals, solution.reduced_costs)
    if costs := list(solved.costs()):
        nodes, names, amounts = zip(*costs, strict=True)
        yield "cost", Block("", nodes, 0, np.arange(len(costs)), names=names), np.array(amounts)
    for block, values in solved.outputs():
        yield "output", block, values


def _aliases(system: System, blocks: Sequence[Block]) -> Iterator[Block]:
    """Label again, under each second name, the columns that it stands for."""
    if not any(node.aliases for node in system.nodes):
        return
    owners = {
        (node, block.name): (block, number)
        for block in blocks
        for number, node in enumerate(block.nodes)
    }
    for node in system.nodes:
        for name, target in node.aliases.items():
            if target in owners:
                block, number = owners[target]
                span = slice(*np.searchsorted(block.node, [number, number + 1]))
                step, index, scenario = (
                    None if axis is None else axis[span]
                    for axis in (block.step, block.index, block.scenario)
                )
                own = np.zeros_like(block.node[span])
                alias = Block(name, [node.name], block.start + span.start, own)
                yield replace(alias, step=step, index=index, scenario=scenario)


def _names(block: Block) -> tuple[Sequence[str], Ints]:
    if block.names is not None:
        return block.names, np.arange(len(block))
    if block.index is None:
        return [block.name], np.zeros(len(block), dtype=np.intp)
    indices, chosen = np.unique(block.index, return_inverse=True)
    return [f"{block.name}[{index}]" for index in indices.tolist()], chosen


def _texts(choices: Sequence[tuple[Sequence[str], Ints]]) -> pd.Index[str]:
    """Join, for each pair, the texts that its numbers choose."""
    texts: list[str] = []
    chosen = []
    for options, numbers in choices:
        chosen.append(numbers + len(texts))
        texts += options
    return pd.Index(texts, dtype=str).take(_joined(chosen))


def _timestamps(system: System, step: Ints) -> np.ndarray:
    missing = np.datetime64("NaT", "s")
    times = system.horizon.times
    if times is None:
        return np.full(len(step), missing)
    return np.append(times.astype(missing.dtype), missing)[np.where(step < len(times), step, -1)]


def _or_missing(axis: Ints | None, block: Block) -> Ints:
    return np.full(len(block), -1) if axis is None else axis


def _joined(arrays: Sequence[Ints]) -> Ints:
    return np.concatenate([np.arange(0), *arrays], dtype=np.int64)
