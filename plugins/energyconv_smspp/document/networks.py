"""Which network blocks cover the steps of a UCBlock, and the demand and lines that they hold."""

from __future__ import annotations

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.rules import require, require_not_negative, require_order
from energyconv_smspp.document.schema import BRANCHES, INTERVALS, LINES, NETWORKS, NODES

_NETWORK = re.compile(r"NetworkBlock_(0|[1-9][0-9]{0,8})")


class Period(NamedTuple):
    """The steps of network number `number`, and its group if it has one."""

    number: int
    steps: slice
    block: Block | None


class LineData(NamedTuple):
    """A line with an efficiency for each of its ends. Every array is by step, or has one value."""

    number: int
    name: str
    start: int
    ends: tuple[int, ...]
    efficiencies: Floats
    least: Floats
    most: Floats
    susceptance: Floats
    cost: Floats


class Networks:
    """`holder` has the `count` networks, along its `axis`; `blocks` has those with a group."""

    def __init__(self, grid: Block) -> None:
        self.grid = grid
        first = grid.optional("NetworkBlock_0")
        self.design = first if first and first.kind == "DesignNetworkBlock" else None
        self.holder = self.design or grid
        self.axis = "NumberSubNetwork" if self.design else NETWORKS
        self.count = self.holder.size(self.axis)
        numbers = (
            int(match[1]) for key in self.holder.group.groups if (match := _NETWORK.fullmatch(key))
        )
        self.blocks = {
            k: self.holder.child(f"NetworkBlock_{k}") for k in sorted(numbers) if k < self.count
        }

    @cached_property
    def kinds(self) -> set[str]:
        """The classes of the networks, with those that are made for want of a group."""
        kinds = {block.kind for block in self.blocks.values()}
        if len(self.blocks) < self.count:
            named = [] if self.design else self.grid.texts("NetworkBlockClassname")
            kinds.add(next(iter(named), "") or "DCNetworkBlock")
        return kinds

    @property
    def is_community(self) -> bool:
        return self.kinds == {"ECNetworkBlock"}

    @cached_property
    def periods(self) -> list[Period]:
        """Every period of a community; of other networks, which span a step, those with a group."""
        if not self.is_community:
            self._require_cover(self.count)
            return [Period(k, slice(k, k + 1), block) for k, block in self.blocks.items()]
        periods, start = [], 0
        for k in range(min(self.count, self.grid.steps + 1)):
            stop = start + self.blocks.get(k, self.grid).size(INTERVALS)
            periods.append(Period(k, slice(start, stop), self.blocks.get(k)))
            start = stop
        self._require_cover(start)
        return periods

    def bus_names(self) -> list[str]:
        names = self.grid.texts("NodeName") or [""] * self.grid.size(NODES)
        return [name.strip() or f"node_{n}" for n, name in enumerate(names)]

    def demand(self) -> Floats:
        """Return the demand by (node, step, scenario). That of a network's own group wins."""
        grid = self.grid
        own = [each for each in self.periods if each.block and "ActiveDemand" in each.block]
        if sum(each.steps.stop - each.steps.start for each in own) < grid.steps:
            grid.need("ActivePowerDemand")
        demand = grid.stored("ActivePowerDemand")
        if own:
            shape = (grid.size(NODES), grid.steps)
            limits.enforce("array-values", shape[0] * shape[1], "the demand", grid.place)
            demand = np.array(np.broadcast_to(demand, shape))
        for _, steps, block in own:
            assert block is not None
            demand[:, steps] = block.stored("ActiveDemand").T
        return grid.table("ActivePowerDemand", demand)

    def constant(self) -> float:
        """Return the sum of the networks' constant costs."""
        shared = self.grid.stored("NetworkConstantTerms")
        own = {
            k: each.number("ConstantTerm")
            for k, each in self.blocks.items()
            if "ConstantTerm" in each
        }
        if self.design is None:
            return float(shared.sum() - shared[list(own)].sum()) + sum(own.values())
        whole = (
            self.design.number("ConstantTerm") if "ConstantTerm" in self.design else shared.sum()
        )
        return float(whole) + sum(own.values())

    def line_holders(self) -> list[Block]:
        """Return the blocks whose lines are those of some step."""
        own = [block for block in self.blocks.values() if has_own_data(block)]
        source = self.holder if has_own_data(self.holder) else self.grid
        return own if len(own) == self.count else [source, *own]

    def lines(self) -> list[LineData]:
        """Return the lines. One that only some steps' networks have is closed at the others."""
        source = self.holder if has_own_data(self.holder) else self.grid
        own = {k: block for k, block in self.blocks.items() if has_own_data(block)}
        if not own:
            return lines_of(source)
        rest = np.setdiff1d(np.arange(self.grid.steps), list(own))
        covers = [(source, rest)] if len(rest) else []
        merged: dict[tuple[object, ...], LineData] = {}
        for block, steps in covers + [(block, np.array([k])) for k, block in own.items()]:
            for line in lines_of(block):
                key = (line.number, line.start, line.ends)
                if key not in merged:
                    merged[key] = _closed(line, self.grid.steps)
                for name in ("efficiencies", "least", "most", "susceptance", "cost"):
                    values = getattr(line, name).take(steps, axis=-1, mode="clip")
                    getattr(merged[key], name)[..., steps] = values
        return list(merged.values())

    def _require_cover(self, steps: int) -> None:
        if steps != self.grid.steps and (self.blocks or self.grid.size(NODES) > 1):
            whole = self.grid.steps
            message = f"the {self.count} networks of {self.axis} do not span the {whole} steps"
            raise self.holder.fault(message, codes.BAD_SIZE)


def has_own_data(block: Block) -> bool:
    return NODES in block.group.dimensions


def line_names(block: Block) -> list[str]:
    names = block.texts("LineName") or [""] * block.size(LINES)
    return [name.strip() or f"line_{number}" for number, name in enumerate(names)]


def branches_of(block: Block) -> list[list[int]]:
    """Return the branches of each line: more than one for a hyperarc."""
    count = block.size(LINES)
    if block.size(BRANCHES) == count:
        return [[number] for number in range(count)]
    block.need("HyperArcID")
    found: list[list[int]] = [[] for _ in range(count)]
    for branch, number in enumerate(block.indices("HyperArcID", count, LINES)):
        found[number].append(branch)
    if not all(found):
        raise block.fault(f"HyperArcID gives line {found.index([])} no branch")
    return found


def lines_of(block: Block) -> list[LineData]:
    if block.size(NODES) == 1 or not block.size(LINES):
        return []
    block.need("StartLine", "EndLine")
    starts, ends = (
        block.indices(name, block.size(NODES), NODES) for name in ("StartLine", "EndLine")
    )
    least, most = block.stored("MinPowerFlow"), block.stored("MaxPowerFlow")
    costs, susceptances = block.stored("NetworkCost"), block.stored("LineSusceptance")
    require_order(block, "MinPowerFlow", "MaxPowerFlow")
    require_not_negative(block, "NetworkCost")
    message = "StartLine and EndLine of a line are the same node"
    require(block, (starts != ends)[:, None], message, "remove the line", "StartLine EndLine")
    lines = []
    for k, (name, branches) in enumerate(zip(line_names(block), branches_of(block), strict=True)):
        targets = tuple(ends[branches].tolist())
        if len(branches) > 1:
            fanned = len(set(starts[branches])) == 1 and len(set(targets)) == len(targets)
            message = f"the branches of '{name}' need one StartLine, and each its own EndLine"
            require(block, fanned, message, "add up the efficiencies of branches to one node")
            message = f"the hyperarc '{name}' has a LineSusceptance of {susceptances[k]:.12g}"
            require(block, not susceptances[k], message, "make it 0")
        gains = (
            np.ones((len(branches), 1)) if susceptances[k] else block.stored("Efficiency")[branches]
        )
        limits_and_cost = least[k], most[k], susceptances[k : k + 1], costs[k : k + 1]
        lines.append(LineData(k, name, int(starts[branches[0]]), targets, gains, *limits_and_cost))
    return lines


def _closed(line: LineData, steps: int) -> LineData:
    least, most, susceptance, cost = np.zeros((4, steps))
    gains = np.ones((len(line.ends), steps))
    return line._replace(
        efficiencies=gains, least=least, most=most, susceptance=susceptance, cost=cost
    )
