"""Scenarios as copies of the graph: the deterministic equivalent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from energyconv import limits
from energyconv.compile.tabulate import Tabulator
from energyconv.ir import (
    Definition,
    End,
    Expr,
    Hyperedge,
    InputRef,
    Model,
    Node,
    Port,
    Scenarios,
    Shape,
    System,
    Value,
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, counter
from energyconv.ir.data import scenario_data
from energyconv.ir.flat import Bools, Ints
from energyconv.ir.walk import find, rewrite
from energyconv.passes.expectations import ScenarioModel, for_one_scenario
from energyconv.passes.names import Namer
from energyconv.passes.usage import followers


def scenarios_to_copies(system: System) -> System:
    """Return a system with one scenario and the same optimum. Node `a` becomes `a_s0`, `a_s1`...

        cost               scenario_weight * cost, in each copy
        shared variable    an alias of the first scenario's
        x follows k        a hyperedge with x == x of copy k, at the steps where it follows
        E[f] in a cost     f, if the sum over the copies takes the expectation by itself
        E[f] elsewhere     w0 * f_s0 + w1 * f_s1 + ..., over aliases of the other copies' variables

    Removes `by_scenario`, `follows`, `Expectation` and outputs that take the expectation of a dual.
    Introduces the copies, which share a model, and the aliases and hyperedges above. A modelled
    hyperedge that needs aliases becomes a node. With one scenario, names and costs stay.
    """
    if len(system.scenarios) > 1:
        return _Copier(system).system()
    plain = system.map_models(for_one_scenario)
    if not any(np.ndim(v) > 1 for each in system.elements.values() for v in each.data.values()):
        return plain
    return plain.map_data(lambda element: scenario_data(element, [0]))


def copy_name(system: System, name: str, scenario: int, parent: str | None = None) -> str:
    """Mark the top of a hierarchy, so that a name is still its parent's and its own."""
    if parent is None and name in system.elements:
        parent = system.elements[name].parent
    if parent is not None and name.startswith(f"{parent}."):
        return copy_name(system, parent, scenario) + name.removeprefix(parent)
    return f"{name}_s{system.scenarios.ids[scenario]}"


class _Copier:
    """A *view* is a copy's name for a parameter, a variable or a port of another scenario."""

    def __init__(self, source: System) -> None:
        self._source = source
        self._count = len(source.scenarios)
        size = (len(source.nodes) + len(source.hyperedges)) * self._count
        limits.enforce("nodes", size, "a copy for each scenario", source.place)
        self._copied = {model: ScenarioModel(model, source.scenarios) for model in source.instances}
        self._models = {model: self._with_tie_port(model) for model in source.instances}
        self._data = {
            name: [scenario_data(element, [k]) for k in range(self._count)]
            for name, element in source.elements.items()
        }

    def system(self) -> System:
        source = self._source
        nodes: list[Node] = []
        edges: list[Hyperedge] = []
        for scenario in range(self._count):
            # A matrix does not vary by scenario, so it is kept once.
            kept = (node for node in source.nodes if node.model.flat is None or not scenario)
            nodes += (self._element(node, scenario) for node in kept)
            for edge in source.hyperedges:
                for part in self._hyperedge(edge, scenario):
                    if isinstance(part, Node):
                        nodes.append(part)
                    else:
                        edges.append(part)
        namer = Namer(str, [each.name for group in (nodes, edges) for each in group])
        for edge in (*self._view_edges(), *self._tie_edges()):
            edges.append(replace(edge, name=namer.claim(edge.name)))
        library = (self._models.get(model) or for_one_scenario(model) for model in source.library)
        return replace(
            source,
            nodes=tuple(nodes),
            hyperedges=tuple(edges),
            scenarios=Scenarios(),
            library=tuple(library),
        )

    def _name(self, name: str, scenario: int, parent: str | None = None) -> str:
        return copy_name(self._source, name, scenario, parent)

    def _element(self, element: Node, scenario: int) -> Node:
        copied, data = self._copied[element.model], dict(self._data[element.name][scenario])
        definitions = {k: self._definition(v, scenario) for k, v in element.definitions.items()}
        if copied.weight:
            data[copied.weight] = float(self._source.scenarios.weights[scenario])
        for (name, other), view in copied.parameters.items():
            data[view] = self._data[element.name][other][name]
            definitions[view] = Definition(InputRef(self._name(element.name, other), name))
        deciding = find(ex.ParameterRef, filter(None, (v.follows for v in element.model.variables)))
        return replace(
            element,
            name=self._name(element.name, scenario),
            model=self._models[element.model],
            data=data,
            parent=element.parent and self._name(element.parent, scenario),
            aliases=dict(self._aliases(element, scenario)),
            definitions=definitions,
            frozen=tuple(dict.fromkeys((*element.frozen, *(each.name for each in deciding)))),
        )

    def _definition(self, definition: Definition, scenario: int) -> Definition:
        def in_copy(part: Expr) -> Expr:
            if isinstance(part, InputRef) and part.owner is not None:
                return InputRef(self._name(part.owner, scenario), part.name)
            return part

        formula = definition.formula
        return replace(definition, formula=rewrite(formula, in_copy)) if formula else definition

    def _aliases(self, element: Node, scenario: int) -> Iterator[tuple[str, tuple[str, str]]]:
        def column(name: str, position: int) -> tuple[str, str]:
            owner, target = element.aliases.get(name, (element.name, name))
            return self._name(owner, position), target

        for variable in element.model.variables:
            home = scenario if variable.by_scenario else 0
            if variable.name in element.aliases or home != scenario:
                yield variable.name, column(variable.name, home)
        for (name, other), view in self._copied[element.model].variables.items():
            yield view, column(name, other)

    def _hyperedge(self, edge: Hyperedge, scenario: int) -> Iterator[Node | Hyperedge]:
        copy = replace(
            edge,
            name=self._name(edge.name, scenario, edge.parent),
            ends=tuple(end._replace(node=self._name(end.node, scenario)) for end in edge.ends),
            parent=edge.parent and self._name(edge.parent, scenario),
        )
        if edge.model is None:
            yield copy
            return
        node = self._element(self._source.elements[edge.name], scenario)
        shares = not all(variable.by_scenario for variable in edge.model.variables)
        if not shares and not self._copied[edge.model].variables:
            copy = replace(copy, model=node.model, data=node.data)
            yield replace(copy, definitions=node.definitions, frozen=node.frozen)
            return
        yield node
        for number, (name, port, role) in enumerate(copy.ends, 1):
            ends = (End(name, port), End(node.name, role or port))
            yield Hyperedge(f"{node.name}_{number}", ends, parent=node.parent)

    def _view_edges(self) -> Iterator[Hyperedge]:
        """Let each copy read the partners that a port has in other scenarios."""
        for element in self._source.elements.values():
            for (port, other), view in self._copied[element.model].ports.items():
                for partner, its_port in self._source.partners.get((element.name, port), ()):
                    far = End(self._name(partner, other), its_port)
                    for scenario in range(self._count):
                        near = End(self._name(element.name, scenario), view)
                        yield Hyperedge(f"{near.node}_{view}".replace(".", "_"), (near, far))

    def _with_tie_port(self, source: Model) -> Model:
        model = self._copied[source].model
        ports = tuple(
            Port(
                self._tie_port(source, each),
                "decision",
                ("decision",),
                (("decision", ex.VariableRef(each.name)),),
            )
            for each in followers(source)
        )
        return replace(model, ports=model.ports + ports) if ports else model

    def _tie_port(self, model: Model, variable: Variable) -> str:
        return Namer(str, self._copied[model].model.names).claim(f"{variable.name}_decision")

    def _tie_edges(self) -> Iterator[Hyperedge]:
        tabulate = Tabulator(self._source)
        for model, elements in self._source.instances.items():
            for variable in followers(model):
                tables = tabulate.leaders(model, variable)
                port = self._tie_port(model, variable)
                for element, leaders in zip(elements, tables, strict=True):
                    yield from self._ties(element, variable, port, leaders)

    def _ties(
        self, element: Node, variable: Variable, port: str, leaders: Ints
    ) -> Iterator[Hyperedge]:
        """Join each copy of an element to every copy that it follows at some position."""
        for scenario, column in enumerate(leaders.T):
            for leader in np.unique(column[column != scenario]).tolist():
                pair = (self._name(element.name, k) for k in (scenario, leader))
                yield _tie(variable, port, *pair, tied=column == leader)


def _tie(variable: Variable, port: str, follower: str, leader: str, *, tied: Bools) -> Hyperedge:
    data: dict[str, Value] = {} if variable.shape is Shape.SCALAR else {"tied": tied.astype(float)}
    if variable.shape is Shape.VECTOR:
        data["count"] = float(len(tied))
    ends = (End(follower, port, "follower"), End(leader, port, "leader"))
    name = f"{follower}_{variable.name}_as_{leader}".replace(".", "_")
    return Hyperedge(name, ends, _tie_model(variable.shape), data)


@cache
def _tie_model(shape: Shape) -> Model:
    model = ModelBuilder("same_decision" if shape is Shape.STEP else f"same_{shape}_decision")
    follower, leader = (model.incoming(role, "decision") for role in ("follower", "leader"))
    if shape is Shape.VECTOR:
        i, entries = counter("i", 0, model.parameter("count") - 1)
        tied = model.parameter("tied", shape).at(i)
        model.constrain("same", follower.at(i) == leader.at(i), where=tied, over=entries)
    else:
        mask = model.parameter("tied", shape) if shape is Shape.STEP else None
        model.constrain("same", follower == leader, where=mask)
    return model.build()
