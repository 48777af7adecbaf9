"""`--steps` and `--scenarios`, applied to the document so that they reach SMS++ output."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from energyconv.errors import InvalidInputError
from energyconv.transforms.codes import BAD_SELECTION
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.networks import Networks, Period
from energyconv_smspp.document.paths import NONE, SETTERS, paths_of
from energyconv_smspp.document.scenarios import (
    Stage,
    first_stage_paths,
    pool_of,
    scenario_sets,
    stages_of,
)
from energyconv_smspp.document.schema import INTERVALS, NETWORKS, TIME
from energyconv_smspp.document.storing import store

_STOCHASTIC = ("TwoStageStochasticBlock", "SDDPBlock")
Edits = Iterator[Callable[[], object]]
"""Changes that are worked out on the whole horizon, and made only once all are known."""


def has_scenarios(top: Block) -> bool:
    return any(block.kind in _STOCHASTIC and scenario_sets(block) for block in top.walk())


def has_steps(top: Block) -> bool:
    return any(map(_has_horizon, top.walk()))


def keep_scenarios(top: Block, ids: Sequence[int]) -> None:
    """Keep some rows of each scenario set: in an SDDPBlock, those draws of every stage."""
    for block in (each for each in top.walk() if each.kind in _STOCHASTIC):
        for holder in (each for each in scenario_sets(block) if "Scenarios" in each.fields):
            rows, weights = pool_of(holder)
            if max(ids) >= len(rows):
                raise _refusal(
                    holder, f"there is no scenario {max(ids)}: they are 0 to {len(rows) - 1}"
                )
            if not (mass := weights[list(ids)].sum()):
                raise _refusal(holder, "the chosen scenarios have no weight between them")
            store(holder, "Scenarios", rows[list(ids)])
            if "PoolWeights" in holder.fields and "PoolWeights" in holder:
                store(holder, "PoolWeights", weights[list(ids)] / mass)
            for each in (block, holder):
                _resize(each, "NumberScenarios", len(ids))


def keep_steps(top: Block, kept: range) -> None:
    """Keep some steps of every horizon. Initial states and totals stay as they are."""
    blocks = list(top.walk())
    for block in filter(_has_horizon, blocks):
        if kept.stop > block.steps:
            raise _refusal(
                block, f"--steps reaches to step {kept.stop}, and the model has {block.steps}"
            )
    timed = {block.group: _timed_fields(block, kept) for block in blocks}
    for edit in [edit for block in blocks for edit in _structure(block, kept)]:
        edit()
    for block in blocks:
        for name, values in timed[block.group].items():
            store(block.fresh(), name, values)


def _has_horizon(block: Block) -> bool:
    return block.kind == "UCBlock" or (block.kind.endswith("UnitBlock") and bool(block.fields))


def _timed_fields(block: Block, kept: range) -> dict[str, np.ndarray]:
    found = {}
    for name, field in block.fields.items():
        if TIME in field.axes and name in block:
            values, axis = block.stored(name), field.axes.index(TIME)
            found[name] = values.take(kept, axis=axis) if values.shape[axis] > 1 else values
    return found


def _structure(block: Block, kept: range) -> Edits:
    if block.kind in _STOCHASTIC:
        _require_cuttable(block, kept)
        for stage in {each.owner.group: each for each in stages_of(block)}.values():
            yield from _mappings(stage, kept)
    elif block.fields and block.kind != "AbstractPath":
        yield from (partial(_resize, block, name, len(kept)) for name in (TIME, "NumberInstants"))
    if block.kind.endswith("UnitBlock") and block.fields:
        yield partial(block.group.dimensions.pop, INTERVALS, None)
        yield partial(block.group.arrays.pop, "ChangeIntervals", None)
    if block.kind == "UCBlock":
        yield from _networks(Networks(block), kept)


def _require_cuttable(block: Block, kept: range) -> None:
    if block.kind == "SDDPBlock" and kept.start:
        raise _refusal(block, "--steps must start at 0 here, where the state enters each stage")
    paths = first_stage_paths(block)
    for hop in (path[-1] for path in (paths_of(paths) if paths else ()) if path):
        inside = not kept.start and (hop.end == NONE or hop.end <= kept.stop)
        if not (hop.group.startswith("x_") or inside):
            raise _refusal(block, f"--steps would cut the first-stage variables {hop.group}")


def _mappings(stage: Stage, kept: range) -> Edits:
    """Restate each mapping as two lists, of only the entries that fall in the kept steps."""
    sets = []
    for function, caller, sources, targets in stage.mappings():
        field = caller.fields.get(SETTERS.get(function, ""))
        if field is None:
            raise _refusal(stage.owner, f"--steps cannot cut the data mapping {function}")
        if TIME in field.axes:
            row, step = np.divmod(targets, caller.steps)
            inside = (step >= kept.start) & (step < kept.stop)
            sources, targets = sources[inside], (row * len(kept) + step - kept.start)[inside]
        sets += [sources, targets]
    if sets:
        elements = np.concatenate([each if len(each) else [0, 0] for each in sets])
        yield partial(store, stage.owner, "SetSize", np.array([len(each) for each in sets]))
        yield partial(store, stage.owner, "SetElements", elements)


def _networks(networks: Networks, kept: range) -> Edits:
    grid, holder, numbers = networks.grid, networks.holder, kept
    if networks.is_community:
        periods = [
            each
            for each in networks.periods
            if each.steps.start < kept.stop and kept.start < each.steps.stop
        ]
        numbers = range(periods[0].number, periods[-1].number + 1)
        if (periods[0].steps.start, periods[-1].steps.stop) != (kept.start, kept.stop):
            yield from _part_of_period(grid, periods, kept)
    if networks.design is None and "NetworkConstantTerms" in grid:
        terms = grid.stored("NetworkConstantTerms")[numbers.start : numbers.stop]
        yield partial(store, grid, "NetworkConstantTerms", terms)
    yield partial(
        _resize, holder, "NumberSubNetwork" if networks.design else NETWORKS, len(numbers)
    )
    yield from (partial(holder.group.groups.pop, each.key) for each in networks.blocks.values())
    renamed = {
        f"NetworkBlock_{k - numbers.start}": each.group
        for k, each in networks.blocks.items()
        if k in numbers
    }
    yield partial(holder.group.groups.update, renamed)


def _part_of_period(grid: Block, periods: list[Period], kept: range) -> Edits:
    if len(periods) > 1:
        raise _refusal(grid, "--steps must keep whole peak periods, or stay within one")
    _, steps, block = periods[0]
    yield partial(_resize, grid, INTERVALS, len(kept))
    if block is not None:
        yield partial(_resize, block, INTERVALS, len(kept))
        for name in (each for each in ("ActiveDemand", *schema.PRICES) if each in block):
            values = block.stored(name)[kept.start - steps.start : kept.stop - steps.start]
            yield partial(store, block, name, values)


def _resize(block: Block, dimension: str, size: int) -> None:
    if dimension in block.group.dimensions:
        block.group.dimensions[dimension] = size


def _refusal(block: Block, message: str) -> InvalidInputError:
    return block.fault(message, BAD_SELECTION)
