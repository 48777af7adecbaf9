"""Check that a system refers only to what it has. Readers see to this; Python callers may not."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from energyconv import limits
from energyconv.compile import codes
from energyconv.diagnostics import Log, Place, listing, suggest
from energyconv.errors import InvalidInputError
from energyconv.ir import Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import contains, walk


def check_structure(system: System) -> None:
    limits.enforce("steps", system.horizon.steps, "the horizon", system.place)
    log = Log()
    if system.horizon.steps < 1:
        log.error(codes.BAD_MODEL, "the horizon has no steps", system.place)
    weights = system.scenarios.weights
    if len(weights) != len(system.scenarios) or not _are_shares(weights):
        message = "each scenario needs a weight of 0 or more, and these must add up to 1"
        log.error(codes.BAD_MODEL, message, system.place)
    modelled = [edge.name for edge in system.hyperedges if edge.model is not None]
    if repeated := _repeated([node.name for node in system.nodes] + modelled):
        log.error(codes.BAD_MODEL, f"several nodes are called {listing(repeated)}", system.place)
    for model, elements in system.instances.items():
        if model.flat is not None and len(elements) > 1:
            log.error(codes.BAD_MODEL, f"flat model '{model.name}' has several nodes", model.place)
        for fault, place, hint in _faults(model):
            log.error(codes.BAD_MODEL, f"model '{model.name}' {fault}", place or model.place, hint)
    for edge in system.hyperedges:
        for end in edge.ends:
            element = system.elements.get(end.node)
            roles = edge.model.port if edge.model else (None,)
            if element is None or end.port not in element.model.port or end.role not in roles:
                message = f"hyperedge '{edge.name}' cannot join port '{end.port}' of '{end.node}'"
                log.error(codes.BAD_MODEL, message, edge.place)
    InvalidInputError.check(log)


def _are_shares(weights: tuple[float, ...]) -> bool:
    return all(weight >= 0 for weight in weights) and abs(math.fsum(weights) - 1) <= 1e-6


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _faults(model: Model) -> Iterator[tuple[str, Place | None, str | None]]:
    for declarations in (model.parameters, model.variables, model.ports):
        if repeated := _repeated(each.name for each in declarations):
            yield f"declares {listing(repeated)} more than once", None, None
    for port in model.ports:
        if any(contains(expr, ex.PortSum) for _, expr in port.definitions):
            yield f"reads a port in what it defines for port '{port.name}'", port.place, None
    for part in (part for expr in model.expressions() for part in walk(expr)):
        known: Collection[str]
        match part:
            case ex.ParameterRef(name):
                known = model.parameter
            case ex.Query("dual", name):
                known = model.constraint
            case ex.VariableRef(name) | ex.Query(_, name):
                known = model.variable
            case _:
                continue
        if name not in known:
            yield f"uses '{name}' and does not declare it", part.place, suggest(name, known)
