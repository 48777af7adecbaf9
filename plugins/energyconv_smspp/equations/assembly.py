"""Collect the nodes and hyperedges of a block, and turn them into a system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Code, Log, Place
from energyconv.errors import CannotHoldError, collecting
from energyconv.ir import (
    Attachment,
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
from energyconv.ir.data import as_table, compact
from energyconv.passes.names import Namer
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.configs import relaxes_integers
from energyconv_smspp.document.origin import Origin
from energyconv_smspp.document.tree import Group
from energyconv_smspp.document.usage import is_used
from energyconv_smspp.equations.variant import FIXED, Equations, Fixed, model_of

Data: TypeAlias = Mapping[str, Any]
"""Numbers, arrays by (step, scenario) and flags. `None` and `False` are absent features.

"number" is the element's among those of its sort in its block, and "kind" its kind if that is not
the name of its equations.
"""
_LABELS = ("place", "kind", "frozen", "attachments")


class Setup(NamedTuple):
    """What the blocks around a block ask of it.

    `config` is its BlockConfig. `assets` has the largest size of each ("unit", i) and ("line", l)
    that an InvestmentBlock sizes. `fed` has the reservoirs, by hydro unit, whose first balance a
    BendersBFunction sets. `continued` has the hydro systems whose water goes on to a next stage.
    """

    config: Group | None = None
    assets: Mapping[tuple[str, int], float] = MappingProxyType({})
    fed: Mapping[Group, set[int]] = MappingProxyType({})
    continued: frozenset[Group] = frozenset()


class Element(NamedTuple):
    """A node, or with `ends` a hyperedge. `shared` has the variables that all scenarios share.

    `frozen` has the inputs that the file gives for it, and that are none of its parameters.
    """

    model: Model
    data: Mapping[str, Value]
    place: Place | None
    kind: str
    frozen: tuple[str, ...] = ()
    attachments: tuple[Attachment, ...] = ()
    ends: tuple[End, ...] | None = None
    shared: frozenset[str] = frozenset()
    relaxed: bool = False


class Assembly:
    """`open_ports` lists, under keys of the builders' choosing, ports that wait for a partner."""

    def __init__(self) -> None:
        self.elements: dict[str, Element] = {}
        self.links: list[tuple[End, End]] = []
        self.open_ports: defaultdict[Hashable, list[End]] = defaultdict(list)
        self.obstacles, self.caveats = Log(), Log()
        self.steps: int | None = None
        self.scenarios = Scenarios()
        self.maximise = False
        self._names = Namer(str)

    def add(self, wanted: str, element: Element) -> str:
        taken = wanted in self.elements and self.elements[wanted].model.name != element.model.name
        name = self._names.claim(f"{wanted}_{element.model.name}" if taken else wanted)
        self.elements[name] = element
        limits.enforce("nodes", len(self.elements), "the blocks", element.place)
        return name

    def node(
        self,
        wanted: str,
        equations: Equations,
        data: Data,
        block: Block,
        inputs: Iterable[str] = (),
    ) -> str:
        """Add a node. `inputs` are the variables of the file that are about it."""
        return self.add(wanted, _element(equations, data, block, inputs))

    def hyperedge(
        self, wanted: str, equations: Equations, data: Data, block: Block, ends: list[End]
    ) -> str:
        return self.add(wanted, _element(equations, data, block, ())._replace(ends=tuple(ends)))

    def join(self, one: End, other: End) -> None:
        self.links.append((one, other))

    def take(self, key: Hashable) -> list[End]:
        return self.open_ports.pop(key, [])

    def set_steps(self, steps: int, block: Block) -> None:
        if self.steps not in (None, steps):
            raise obstacle(
                block, f"blocks of {self.steps} and of {steps} steps have no one horizon"
            )
        self.steps = steps

    def include(
        self, other: Assembly, prefix: str, weight: float = 1.0
    ) -> dict[Hashable, list[End]]:
        """Copy in another assembly with its costs times `weight`, and return its open ports."""
        names = {name: self._names.claim(prefix + name) for name in other.elements}

        def moved(ends: Any) -> list[End]:
            return [End(names[end.node], end.port, end.role) for end in ends]

        for name, element in other.elements.items():
            element = _weighted(element, weight)
            ends = element.ends and tuple(moved(element.ends))
            self.elements[names[name]] = element._replace(ends=ends) if ends else element
        for link in other.links:
            self.join(*moved(link))
        self.obstacles.extend(other.obstacles)
        self.caveats.extend(other.caveats)
        return {key: moved(ends) for key, ends in other.open_ports.items()}

    def weigh(self, weight: float) -> None:
        self.elements = {
            name: _weighted(element, weight) for name, element in self.elements.items()
        }

    def relax_if_told(self, block: Block, solver: Group | None) -> None:
        """Make all variables continuous if a BlockSolverConfig says so."""
        if solver is not None and relaxes_integers(solver):
            message = "intRelaxIntVars is set, so integer variables are read as continuous"
            block.log.note(codes.INTERPRETED, message, solver.place)
            self.elements = {
                name: each._replace(relaxed=True) for name, each in self.elements.items()
            }

    def obstruct(self, reason: CannotHoldError) -> None:
        self.obstacles.extend(reason.diagnostics)

    @contextmanager
    def guarded(self, block: Block) -> Iterator[None]:
        """Record the faults and the obstacles of one block, and carry on with the next."""
        try:
            with collecting(block.log):
                yield
        except CannotHoldError as error:
            self.obstruct(error)

    def system(self, name: str) -> System:
        model_names = Namer(str)

        @cache
        def finished(
            model: Model, varying: frozenset[str], shared: frozenset[str], relaxed: bool
        ) -> Model:
            adapted = _adapted(model, varying, shared, relaxed)
            return replace(adapted, name=model_names.claim(model.name))

        nodes, edges = [], []
        for label, element in self.elements.items():
            varying = frozenset(key for key, value in element.data.items() if np.ndim(value) == 2)
            model = finished(element.model, varying, element.shared, element.relaxed)
            labels = {name: getattr(element, name) for name in _LABELS}
            if element.ends is None:
                nodes.append(Node(label, model, element.data, **labels))
            else:
                edges.append(Hyperedge(label, element.ends, model, element.data, **labels))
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
            caveats=tuple(self.caveats),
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


def inputs_of(block: Block, names: Iterable[str]) -> list[str]:
    """Return those of some variables that a block gives, and that bear on its model."""
    return [name for name in names if name in block and is_used(block, name)]


def _element(equations: Equations, data: Data, block: Block, inputs: Iterable[str]) -> Element:
    fixed = {FIXED + key: each.value for key, each in data.items() if isinstance(each, Fixed)}
    data = {**data, **fixed}
    present = (key for key, value in data.items() if value is not None and value is not False)
    model = model_of(equations, frozenset(present))
    values = {each.name: _value(data[each.name], each.shape) for each in model.parameters}
    # The entries of one variable, such as the pieces of a curve, are numbered parameters.
    offered = {name.partition("_")[0] for name in values} | values.keys()
    frozen = tuple(name for name in inputs if name not in offered)
    origin = Origin(block.lineage, int(data.get("number", 0)))
    kind = data.get("kind", model.name)
    return Element(model, values, block.place, kind, frozen, (origin.attachment(),))


def _value(given: Any, shape: Shape) -> Value:
    """Return data without the axes along which it is constant, and without negative zeros."""
    array = np.asarray(given, dtype=float)
    if shape is Shape.VECTOR:
        return np.array(array)
    if array.size == 1:
        return float(array.item()) + 0.0
    return compact(as_table(array))


def _weighted(element: Element, weight: float) -> Element:
    if weight == 1 or not element.model.costs:
        return element
    return element._replace(
        model=_with_weight(element.model), data={**element.data, "Weight": weight}
    )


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
