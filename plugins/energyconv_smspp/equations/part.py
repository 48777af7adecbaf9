"""Collect the nodes and hyperedges of a block, and turn them into a system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Code, Log, Place
from energyconv.errors import CannotHoldError, collecting
from energyconv.ir import (
    Domain,
    End,
    Horizon,
    Hyperedge,
    Model,
    Node,
    Parameter,
    Scenarios,
    Shape,
    System,
    Value,
)
from energyconv.ir import expressions as ex
from energyconv.passes.names import Namer
from energyconv.units.plant import compact
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.configs import relaxes_integers
from energyconv_smspp.document.tree import Group
from energyconv_smspp.equations.variant import Equations, model_of

Data: TypeAlias = Mapping[str, Any]
"""Numbers, arrays by (step, scenario) and flags. `None` and `False` are absent features."""


@dataclass(frozen=True)
class Draft:
    """A node, or with `ends` a hyperedge. `shared` has the variables that all scenarios share."""

    model: Model
    data: Mapping[str, Value]
    place: Place | None
    ends: tuple[End, ...] | None = None
    shared: frozenset[str] = frozenset()
    relaxed: bool = False


class Part:
    """`sockets` lists, under keys of the builders' choosing, ports that wait for a partner."""

    def __init__(self) -> None:
        self.drafts: dict[str, Draft] = {}
        self.links: list[tuple[End, End]] = []
        self.sockets: defaultdict[Hashable, list[End]] = defaultdict(list)
        self.obstacles = Log()
        self.steps: int | None = None
        self.scenarios = Scenarios()
        self.maximise = False
        self._names = Namer(str)

    def add(self, wanted: str, draft: Draft) -> str:
        taken = wanted in self.drafts and self.drafts[wanted].model.name != draft.model.name
        name = self._names.claim(f"{wanted}_{draft.model.name}" if taken else wanted)
        self.drafts[name] = draft
        limits.enforce("nodes", len(self.drafts), "the blocks", draft.place)
        return name

    def node(self, wanted: str, equations: Equations, data: Data, block: Block) -> str:
        return self.add(wanted, _draft(equations, data, block))

    def hyperedge(
        self, wanted: str, equations: Equations, data: Data, block: Block, ends: list[End]
    ) -> str:
        return self.add(wanted, replace(_draft(equations, data, block), ends=tuple(ends)))

    def join(self, one: End, other: End) -> None:
        self.links.append((one, other))

    def take(self, key: Hashable) -> list[End]:
        return self.sockets.pop(key, [])

    def set_steps(self, steps: int, block: Block) -> None:
        if self.steps not in (None, steps):
            raise obstacle(
                block, f"blocks of {self.steps} and of {steps} steps have no one horizon"
            )
        self.steps = steps

    def include(self, other: Part, prefix: str, weight: float = 1.0) -> dict[Hashable, list[End]]:
        """Copy in another part with its costs times `weight`, and return the copy's sockets."""
        names = {name: self._names.claim(prefix + name) for name in other.drafts}

        def moved(ends: Any) -> list[End]:
            return [End(names[end.node], end.port, end.role) for end in ends]

        for name, draft in other.drafts.items():
            draft = _weighted(draft, weight)
            ends = draft.ends and tuple(moved(draft.ends))
            self.drafts[names[name]] = replace(draft, ends=ends) if ends else draft
        for link in other.links:
            self.join(*moved(link))
        self.obstacles.extend(other.obstacles)
        return {key: moved(ends) for key, ends in other.sockets.items()}

    def weigh(self, weight: float) -> None:
        self.drafts = {name: _weighted(draft, weight) for name, draft in self.drafts.items()}

    def relax_if_told(self, block: Block, solver: Group | None) -> None:
        """Make all variables continuous if a BlockSolverConfig says so."""
        if solver is not None and relaxes_integers(solver):
            message = "intRelaxIntVars is set, so integer variables are read as continuous"
            block.log.note(codes.INTERPRETED, message, solver.place)
            self.drafts = {name: replace(each, relaxed=True) for name, each in self.drafts.items()}

    @contextmanager
    def guarded(self, block: Block) -> Iterator[None]:
        """Record the faults and the obstacles of one block, and carry on with the next."""
        try:
            with collecting(block.log):
                yield
        except CannotHoldError as error:
            self.obstacles.extend(error.diagnostics)

    def system(self, name: str) -> System:
        model_names = Namer(str)

        @cache
        def finished(
            model: Model, varying: frozenset[str], shared: frozenset[str], relaxed: bool
        ) -> Model:
            adapted = _adapted(model, varying, shared, relaxed)
            return replace(adapted, name=model_names.claim(model.name))

        nodes, edges = [], []
        for label, draft in self.drafts.items():
            varying = frozenset(key for key, value in draft.data.items() if np.ndim(value) == 2)
            model = finished(draft.model, varying, draft.shared, draft.relaxed)
            if draft.ends is None:
                nodes.append(Node(label, model, draft.data, place=draft.place))
            else:
                edges.append(Hyperedge(label, draft.ends, model, draft.data, place=draft.place))
        edges += [
            Hyperedge(self._names.claim(f"{link[0].node}_{link[0].port}"), link)
            for link in self.links
        ]
        return System(
            name,
            tuple(nodes),
            tuple(edges),
            Horizon(self.steps or 1),
            self.scenarios,
            maximise=self.maximise,
            obstacles=tuple(self.obstacles),
        )


def obstacle(
    block: Block, message: str, code: Code = codes.UNSUPPORTED, hint: str | None = None
) -> CannotHoldError:
    """Return the reason why a valid block gives no problem to solve."""
    return CannotHoldError.of(code, message, block.place, hint)


def leader_of(variable: str) -> str:
    """Name the parameter that says, step by step, which scenario's decision is copied."""
    return f"{variable}_leader"


def _draft(equations: Equations, data: Data, block: Block) -> Draft:
    present = (key for key, value in data.items() if value is not None and value is not False)
    model = model_of(equations, frozenset(present))
    values = {each.name: _value(data[each.name], each.shape) for each in model.parameters}
    return Draft(model, values, block.place)


def _value(given: Any, shape: Shape) -> Value:
    array = np.asarray(given, dtype=float)
    if shape is Shape.VECTOR:
        return np.array(array)
    if array.size == 1:
        return float(array.item()) + 0.0
    return compact(array if array.ndim == 2 else array[:, None])


def _weighted(draft: Draft, weight: float) -> Draft:
    if weight == 1 or not draft.model.costs:
        return draft
    return replace(draft, model=_with_weight(draft.model), data={**draft.data, "Weight": weight})


@cache
def _with_weight(model: Model) -> Model:
    weight = ex.ParameterRef("Weight")
    costs = (replace(each, expression=ex.Multiply(weight, each.expression)) for each in model.costs)
    return replace(model, parameters=(*model.parameters, Parameter("Weight")), costs=tuple(costs))


def _adapted(model: Model, varying: frozenset[str], shared: frozenset[str], relaxed: bool) -> Model:
    """Declare which data varies by scenario, and which decisions do not."""
    if relaxed and model.flat is not None:
        return replace(model, flat=replace(model.flat, integer=np.zeros_like(model.flat.integer)))
    parameters = [replace(each, by_scenario=each.name in varying) for each in model.parameters]
    variables = []
    for variable in model.variables:
        if variable.name in shared and variable.shape is Shape.SCALAR:
            variable = replace(variable, by_scenario=False)
        elif variable.name in shared:
            parameters.append(Parameter(leader_of(variable.name), Shape.STEP, True))
            variable = replace(variable, follows=ex.ParameterRef(parameters[-1].name))
        variables.append(replace(variable, domain=Domain.CONTINUOUS) if relaxed else variable)
    return replace(model, parameters=tuple(parameters), variables=tuple(variables))
