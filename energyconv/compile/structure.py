"""Check that a system refers only to what it has. Readers see to this; Python callers may not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from energyconv import limits
from energyconv.compile import codes
from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import walk


def check_structure(system: System) -> None:
    limits.enforce("steps", system.horizon.steps, "the horizon", system.place)
    log = Log()
    if system.horizon.steps < 1:
        log.error(codes.BAD_MODEL, "the horizon has no steps", system.place)
    modelled = [edge.name for edge in system.hyperedges if edge.model is not None]
    names = Counter([node.name for node in system.nodes] + modelled)
    if repeated := [name for name, count in names.items() if count > 1]:
        log.error(codes.BAD_MODEL, f"several nodes are called {listing(repeated)}", system.place)
    for model, elements in system.instances.items():
        if model.flat is not None and len(elements) > 1:
            log.error(codes.BAD_MODEL, f"flat model '{model.name}' has several nodes", model.place)
        for part in _undeclared(model):
            message = f"model '{model.name}' uses '{part.name}' and does not declare it"
            log.error(codes.BAD_MODEL, message, part.place or model.place)
    for edge in system.hyperedges:
        for end in edge.ends:
            element = system.elements.get(end.node)
            roles = edge.model.port if edge.model else (None,)
            if element is None or end.port not in element.model.port or end.role not in roles:
                message = f"hyperedge '{edge.name}' cannot join port '{end.port}' of '{end.node}'"
                log.error(codes.BAD_MODEL, message, edge.place)
    InvalidInputError.check(log)


def _undeclared(model: Model) -> Iterator[ex.ParameterRef | ex.VariableRef]:
    for expr in model.expressions():
        for part in walk(expr):
            if (isinstance(part, ex.ParameterRef) and part.name not in model.parameter) or (
                isinstance(part, ex.VariableRef) and part.name not in model.variable
            ):
                yield part
