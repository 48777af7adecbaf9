"""`--steps` and `--scenarios`, applied to the document so that they reach SMS++ output."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from energyconv.errors import InvalidInputError
from energyconv.ir.system import Excerpt
from energyconv.reading import ReadContext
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
from energyconv_smspp.document.schema import INTERVALS, TIME
from energyconv_smspp.document.storing import store
from energyconv_smspp.equations.assembly import obstacle

_BLOCK_KEY = re.compile(r"Block(_[0-9]+)?$")
Edits = Iterator[Callable[[], object]]
"""Changes that are worked out on the whole horizon, and made only once all are known."""


def select_scenarios(top: Block, context: ReadContext) -> Excerpt | None:
    """Keep some rows of each scenario set: in an SDDPBlock, those draws of every stage."""
    if not context.scenarios:
        return None
    owners = (block for block in top.walk() if block.kind in schema.STOCHASTIC)
    sets = [(owner, holder) for owner in owners for holder in scenario_sets(owner)]
    if not sets or (ids := context.take_scenarios()) is None:
        return None
    excerpt = Excerpt(ids, sets[0][1].size("NumberScenarios"))
    for owner, holder in sets:
        if "Scenarios" in holder.fields:
            _keep_rows(holder, list(ids))
            _resize(owner, "NumberScenarios", len(ids))
    return excerpt


def select_steps(top: Block, context: ReadContext) -> Excerpt | None:
    """Keep some steps of every horizon. Initial states and totals stay as they are."""
    blocks = list(top.walk()) if context.steps else []
    horizons = list(filter(_has_horizon, blocks))
    if not horizons or (window := context.take_steps()) is None:
        return None
    for block in horizons:
        if window.stop > block.steps:
            message = f"--steps reaches to step {window.stop}, and the model has {block.steps}"
            raise _refusal(block, message)
    excerpt = Excerpt(window, horizons[0].steps)
    if any(len(window) < block.steps for block in horizons):
        _require_known(blocks)
    series = {block.group: _cut_series(block, window) for block in blocks}
    for edit in [edit for block in blocks for edit in _structure(block, window)]:
        edit()
    for block in blocks:
        for name, values in series[block.group].items():
            store(block.fresh(), name, values)
    return excerpt


def _keep_rows(holder: Block, ids: list[int]) -> None:
    rows, weights = pool_of(holder)
    if max(ids) >= len(rows):
        raise _refusal(holder, f"there is no scenario {max(ids)}: they are 0 to {len(rows) - 1}")
    if not (mass := weights[ids].sum()):
        raise _refusal(holder, "the chosen scenarios have no weight between them")
    store(holder, "Scenarios", rows[ids])
    if "PoolWeights" in holder.fields and "PoolWeights" in holder:
        store(holder, "PoolWeights", weights[ids] / mass)
    _resize(holder, "NumberScenarios", len(ids))


def _require_known(blocks: Sequence[Block]) -> None:
    """Refuse to cut a horizon while data that may run along it would stay whole."""
    for block in blocks:
        if unknown := next(_unknown_data(block), ""):
            message = f"--steps cannot cut {unknown}, for which energyconv has no equations"
            raise obstacle(block, message)


def _unknown_data(block: Block) -> Iterator[str]:
    if block.kind.endswith("Block") and block.kind not in schema.CLASSES:
        yield f"the class {block.kind}"
    if not block.kind and block.group.text("filename") and _BLOCK_KEY.search(block.key):
        yield f"the text file '{block.group.text('filename')}'"
    if block.group.dimensions.get("NumberCarriers", 1) > 1:
        yield "several carriers"
    if block.kind == "DCNetworkBlock" and block.size(INTERVALS) > 1:
        yield "a DCNetworkBlock of several steps"
    if _has_horizon(block):
        yield from (name for name in block.unmodelled() if block.group.arrays[name].values.size > 1)


def _has_horizon(block: Block) -> bool:
    return block.kind == "UCBlock" or (block.kind.endswith("UnitBlock") and bool(block.fields))


def _cut_series(block: Block, window: range) -> dict[str, np.ndarray]:
    found = {}
    for name, field in block.fields.items():
        if TIME in field.axes and name in block:
            values, axis = block.stored(name), field.axes.index(TIME)
            found[name] = values.take(window, axis=axis) if values.shape[axis] > 1 else values
    return found


def _structure(block: Block, window: range) -> Edits:
    if block.kind in schema.STOCHASTIC:
        _require_cuttable(block, window)
        for stage in {each.owner.group: each for each in stages_of(block)}.values():
            yield from _mappings(stage, window)
    elif block.kind == "StochasticBlock" and block.parent is None:
        yield from _mappings(Stage(block.child("Block"), block), window)
    elif block.fields and block.kind != "AbstractPath":
        yield from (partial(_resize, block, name, len(window)) for name in (TIME, "NumberInstants"))
    if block.kind.endswith("UnitBlock") and block.fields:
        yield partial(block.group.dimensions.pop, INTERVALS, None)
        yield partial(block.group.arrays.pop, "ChangeIntervals", None)
    if block.kind == "UCBlock":
        yield from _networks(Networks(block), window)


def _require_cuttable(block: Block, window: range) -> None:
    if block.kind == "SDDPBlock" and window.start:
        raise _refusal(block, "--steps must start at 0 here, where the state enters each stage")
    paths = first_stage_paths(block)
    for hop in (path[-1] for path in (paths_of(paths) if paths else ()) if path):
        inside = not window.start and (hop.end == NONE or hop.end <= window.stop)
        if not (hop.group.startswith("x_") or inside):
            raise _refusal(block, f"--steps would cut the first-stage variables {hop.group}")


def _mappings(stage: Stage, window: range) -> Edits:
    """Restate each mapping as two lists, of only the entries that fall in the kept steps."""
    sets = []
    for function, caller, sources, targets in stage.mappings():
        field = caller.fields.get(SETTERS.get(function, ""))
        if field is None:
            raise _refusal(stage.owner, f"--steps cannot cut the data mapping {function}")
        if TIME in field.axes:
            row, step = np.divmod(targets, caller.steps)
            inside = (step >= window.start) & (step < window.stop)
            sources, targets = sources[inside], (row * len(window) + step - window.start)[inside]
        sets += [sources, targets]
    if sets:
        elements = np.concatenate([each if len(each) else [0, 0] for each in sets])
        yield partial(store, stage.owner, "SetSize", np.array([len(each) for each in sets]))
        yield partial(store, stage.owner, "SetElements", elements)


def _networks(networks: Networks, window: range) -> Edits:
    grid, holder, numbers = networks.grid, networks.holder, window
    if networks.is_community:
        periods = [
            each
            for each in networks.periods
            if each.steps.start < window.stop and window.start < each.steps.stop
        ]
        numbers = range(periods[0].number, periods[-1].number + 1)
        if (periods[0].steps.start, periods[-1].steps.stop) != (window.start, window.stop):
            yield from _part_of_period(grid, periods, window)
    if networks.design is None and "NetworkConstantTerms" in grid:
        terms = grid.stored("NetworkConstantTerms")[numbers.start : numbers.stop]
        yield partial(store, grid, "NetworkConstantTerms", terms)
    yield partial(_resize, holder, networks.axis, len(numbers))
    yield from (partial(holder.group.groups.pop, each.key) for each in networks.blocks.values())
    renamed = {
        f"NetworkBlock_{k - numbers.start}": each.group
        for k, each in networks.blocks.items()
        if k in numbers
    }
    yield partial(holder.group.groups.update, renamed)


def _part_of_period(grid: Block, periods: list[Period], window: range) -> Edits:
    if len(periods) > 1:
        raise _refusal(grid, "--steps must keep whole peak periods, or stay within one")
    _, steps, block = periods[0]
    yield partial(_resize, grid, INTERVALS, len(window))
    if block is not None:
        yield partial(_resize, block, INTERVALS, len(window))
        for name in (each for each in ("ActiveDemand", *schema.PRICES) if each in block):
            values = block.stored(name)[window.start - steps.start : window.stop - steps.start]
            yield partial(store, block, name, values)


def _resize(block: Block, dimension: str, size: int) -> None:
    if dimension in block.group.dimensions:
        block.group.dimensions[dimension] = size


def _refusal(block: Block, message: str) -> InvalidInputError:
    return block.fault(message, BAD_SELECTION)
