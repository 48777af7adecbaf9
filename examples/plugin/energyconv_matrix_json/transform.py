"""`--transform drop=NAME`."""

from dataclasses import replace

from energyconv import UsageError
from energyconv.codes import BAD_OPTION
from energyconv.diagnostics import Log
from energyconv.ir import System


def drop_constraint(system: System, name: str | None, log: Log) -> System:
    changed = {
        model: replace(model, constraints=tuple(c for c in model.constraints if c.name != name))
        for model in system.models
        if name in model.constraint
    }
    if not changed:
        raise UsageError.of(BAD_OPTION, f"no model has a constraint called '{name}'")
    return replace(
        system,
        library=tuple(changed.get(model, model) for model in system.library),
        nodes=tuple(replace(n, model=changed.get(n.model, n.model)) for n in system.nodes),
        hyperedges=tuple(
            replace(edge, model=edge.model and changed.get(edge.model, edge.model))
            for edge in system.hyperedges
        ),
    )
