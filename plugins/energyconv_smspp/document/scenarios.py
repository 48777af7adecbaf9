"""The scenario data of two-stage and SDDP blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.paths import DataMapping, mappings_of


class Pool(NamedTuple):
    """Scenario vectors, one to a row, and their weights."""

    rows: Floats
    weights: Floats


def pool_of(block: Block) -> Pool:
    """Read `Scenarios` and `PoolWeights`, which are uniform if absent."""
    block.need("Scenarios")
    count = block.size("NumberScenarios")
    limits.enforce("scenarios", count, "NumberScenarios", block.place)
    if not count:
        raise block.fault("NumberScenarios must be at least 1", codes.MISSING)
    if "PoolWeights" not in block.fields or "PoolWeights" not in block:
        return Pool(block.stored("Scenarios"), np.full(count, 1 / count))
    weights = block.stored("PoolWeights")
    if (weights < 0).any() or not weights.any():
        raise block.fault("PoolWeights must not be negative, nor all 0")
    return Pool(block.stored("Scenarios"), weights)


def scenario_sets(block: Block) -> list[Block]:
    """Return the blocks that hold the `Scenarios` of a block: one, one for each stage, or none."""
    holder = block.optional("DiscreteScenarioSet") or block.optional("ScenarioGenerator") or block
    if block.kind == "SDDPBlock" and holder.kind == "IndependentMultiStageScenarioGenerator":
        return [holder.child(f"Stage_{k}") for k in range(block.steps)]
    return [holder] if holder is not block or "Scenarios" in block else []


def first_stage_paths(block: Block) -> Block | None:
    """Return the paths to the variables that all scenarios share. Older files name it plainly."""
    if block.kind != "TwoStageStochasticBlock":
        return None
    return block.optional("StaticAbstractPath") or block.optional("AbstractPath")


def stage_pools(block: Block) -> list[Pool]:
    """Return the draws of each stage of an SDDPBlock."""
    sets = scenario_sets(block)
    if sets[0].key.startswith("Stage_"):
        return list(map(pool_of, sets))
    rows, weights = pool_of(sets[0])
    stages, width = block.steps, rows.shape[1]
    sizes = block.stored("SubScenarioSize")
    if len(sizes) < 2:
        stated = block.group.dimensions.get("SubScenarioSize", width // stages)
        sizes = np.full(stages, sizes[0] if len(sizes) else stated)
    if len(sizes) != stages or sizes.sum() != width:
        message = f"SubScenarioSize does not cut ScenarioSize ({width}) into {stages} stages"
        raise block.fault(message, codes.BAD_SIZE)
    return [Pool(part, weights) for part in np.split(rows, np.cumsum(sizes)[:-1], axis=1)]


class Stage(NamedTuple):
    """A block, and the mappings that make it stochastic. `owner` holds the mappings."""

    inner: Block
    owner: Block

    def mappings(self) -> list[DataMapping]:
        return mappings_of(self.owner, self.inner)


def stages_of(block: Block) -> list[Stage]:
    """Return the stages of an SDDPBlock or the one of a two-stage block.

    The group StochasticBlock gives whatever a stage's own group lacks.
    """
    shared = block.optional("StochasticBlock")
    stages, count = [], block.steps if block.kind == "SDDPBlock" else 1
    limits.enforce("nodes", count, "the stages", block.place)
    for k in range(count):
        key = f"StochasticBlock_{k}" if block.kind == "SDDPBlock" else "StochasticBlock"
        own = block.optional(key) or shared or block.child(key)
        holder = shared if shared and "Block" not in own.group.groups else own
        owner = shared if shared and not own.size("NumberDataMappings") else own
        stages.append(Stage(holder.child("Block"), owner))
    return stages
