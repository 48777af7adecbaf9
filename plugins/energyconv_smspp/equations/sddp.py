"""SDDPBlock: its deterministic equivalent, a tree of stage-wise independent draws."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from energyconv import limits
from energyconv.errors import CannotHoldError
from energyconv.ir import End
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.paths import draws_of, follow, paths_of
from energyconv_smspp.document.scenarios import Pool, Stage, stage_pools, stages_of
from energyconv_smspp.document.tree import Group
from energyconv_smspp.equations.assembly import Assembly, Setup, obstacle
from energyconv_smspp.equations.benders import Coupling, add_coupled, feed
from energyconv_smspp.equations.fields import check_fields
from energyconv_smspp.equations.stochastic import known_mappings, require_scenarios


class Outcome(NamedTuple):
    """A stage under one draw. `outgoing` has the keys of the ports that hand on its state."""

    assembly: Assembly
    coupling: Coupling
    outgoing: list[Hashable]


class Branch(NamedTuple):
    """A node of the tree, as its children see it."""

    draws: str
    probability: float
    state: Sequence[End] | Floats


def add_sddp(block: Block, assembly: Assembly, setup: Setup) -> None:
    """Add a copy of each stage's block for every history of draws that leads to it."""
    check_fields(block)
    stages = stages_of(block)
    require_scenarios(block)
    pools = stage_pools(block)
    choices = list(map(_distinct, pools))
    systems = _continued(block, stages)

    def outcome(k: int, draw: int) -> Outcome:
        return _outcome(stages[k], pools[k].rows[draw : draw + 1], systems[k], setup, assembly)

    firsts = [outcome(k, next(iter(each))) for k, each in enumerate(choices)]
    if refusal := _too_large(block, firsts, choices):
        assembly.obstruct(refusal)
    if assembly.obstacles.errors or block.log.errors:
        choices = [{next(iter(each)): 1.0} for each in choices]
    branches = [Branch("", 1.0, _initial_state(block))]
    for k, draws in enumerate(choices):
        outcomes = {draw: outcome(k, draw) if n else firsts[k] for n, draw in enumerate(draws)}
        branches = [
            _grow(assembly, parent, outcomes[draw], k, f"_{draw}" if len(draws) > 1 else "", weight)
            for parent in branches
            for draw, weight in draws.items()
        ]


def _distinct(pool: Pool) -> dict[int, float]:
    """Return the probability of each draw, with equal draws merged into the first."""
    firsts: dict[bytes, int] = {}
    found: dict[int, float] = {}
    for number, weight in enumerate(pool.weights / pool.weights.sum()):
        first = firsts.setdefault(pool.rows[number].tobytes(), number)
        found[first] = found.get(first, 0.0) + float(weight)
    return found


def _outcome(
    stage: Stage, row: Floats, systems: list[Group], setup: Setup, whole: Assembly
) -> Outcome:
    draws = draws_of(known_mappings(stage), row, stage.owner)
    assembly = Assembly()
    assembly.steps = whole.steps
    own = setup._replace(continued=frozenset(systems))
    coupling = add_coupled(replace(stage.inner, draws=draws), assembly, own)
    whole.steps = assembly.steps
    whole.obstacles.extend(assembly.obstacles)
    return Outcome(assembly, coupling, [("end", group) for group in systems])


def _grow(
    assembly: Assembly, parent: Branch, outcome: Outcome, stage: int, draw: str, weight: float
) -> Branch:
    draws, probability = parent.draws + draw, parent.probability * weight
    open_ports = assembly.include(outcome.assembly, f"stage{stage}{draws}_", probability)
    if not (assembly.obstacles.errors or outcome.coupling.function.log.errors):
        feed(assembly, open_ports, outcome.coupling, parent.state)
    for key, ends in open_ports.items():
        if isinstance(key, tuple) and key[0] == "asset":
            assembly.open_ports[key] += ends
    state = [end for key in outcome.outgoing for end in open_ports.get(key, ())]
    return Branch(draws, probability, state)


def _initial_state(block: Block) -> Floats:
    if "InitialState" not in block:
        raise obstacle(block, "the SDDPBlock has no InitialState to start its first stage from")
    return block.stored("InitialState")


def _continued(block: Block, stages: list[Stage]) -> list[list[Group]]:
    """Return, for each stage, the hydro systems whose cuts the later stages replace."""
    if len(stages) == 1:
        return [[]]
    owner = block.child("AbstractPath")
    paths = paths_of(owner)
    each = block.group.dimensions.get("NumPolyhedralFunctionsPerStage", 1)
    if len(paths) not in (each, each * len(stages), each * (len(stages) - 1)):
        raise owner.fault(f"there must be {each} paths, or as many for each stage", codes.BAD_PATH)
    found = []
    for k, stage in enumerate(stages[:-1]):
        own = paths if len(paths) == each else paths[k * each : (k + 1) * each]
        holders = [follow(stage.inner, path, owner).parent for path in own]
        if not all(holder and holder.kind == "HydroSystemUnitBlock" for holder in holders):
            raise obstacle(owner, "the state must be the last volumes of a HydroSystemUnitBlock")
        found.append([holder.group for holder in holders if holder])
    return [*found, []]


def _too_large(
    block: Block, firsts: list[Outcome], choices: list[dict[int, float]]
) -> CannotHoldError | None:
    width, blocks, nodes, columns = 1, 0, 0, 0
    for outcome, draws in zip(firsts, choices, strict=True):
        elements = outcome.assembly.elements.values()
        width *= len(draws)
        blocks += width
        nodes += width * (len(elements) + len(outcome.assembly.links))
        columns += (
            width
            * (outcome.assembly.steps or 1)
            * sum(len(each.model.variables) for each in elements)
        )
    sizes = {"nodes": nodes, "problem-size": columns}
    past = next((name for name, size in sizes.items() if size > limits.limit(name)), None)
    if past is None:
        return None
    message = (
        f"the scenario tree has {_amount(blocks)} blocks in {len(choices)} stages, with "
        f"{_amount(nodes)} nodes and about {_amount(columns)} columns"
    )
    hint = f"choose fewer draws with --scenarios, or raise --limit {past}=N"
    return obstacle(block, message, codes.TOO_LARGE, hint)


def _amount(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{int(math.log10(count))}"
