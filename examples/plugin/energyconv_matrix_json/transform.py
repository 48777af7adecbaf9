"""`--transform drop=NAME`."""

from dataclasses import replace

from energyconv import UsageError
from energyconv.codes import BAD_OPTION
from energyconv.diagnostics import Log
from energyconv.ir import Model, System


def drop_constraint(system: System, name: str | None, log: Log) -> System:
    def without(model: Model) -> Model:
        if name not in model.constraint:
            return model
        return replace(model, constraints=tuple(c for c in model.constraints if c.name != name))

    changed = system.map_models(without)
    if changed is system:
        raise UsageError.of(BAD_OPTION, f"no model has a constraint called '{name}'")
    return changed
