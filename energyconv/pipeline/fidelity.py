"""Compare what a system has with what a format declares that it holds."""

from __future__ import annotations

from collections.abc import Iterator

from energyconv.ir import Domain, Hyperedge, Model, Node, System
from energyconv.ir.analysis import has_squares
from energyconv.plugin import Feature, Format
from energyconv.writing import Loss, WriteContext


def fit(system: System, format: Format, context: WriteContext) -> System:
    """Report or refuse what the format cannot hold, and return what its writer should get."""
    _lose_attachments(system, format, context)
    intact = system.document(format.name) is not None and context.form != "generic"
    if intact or (system.format == format.name and system.obstacles):
        return system
    if system.elements or system.obstacles or Feature.LIBRARY not in format.holds:
        system.require_problem()
    for caveat in system.caveats:
        context.log.extend([caveat])
        context.report.losses.append(Loss(caveat.code, caveat.message, changes_optimum=True))
    _lose_labels(system, format, context)
    if Feature.EQUATIONS in format.holds:
        frozen = (
            f"{each.name}.{name}" for each in system.elements.values() for name in each.frozen
        )
        context.freeze(
            (*system.frozen, *frozen),
            "reading made other numbers or the choice of equations from them",
        )
    if Feature.INTEGERS not in format.holds:
        for model in filter(_has_integers, system.instances):
            for element in system.instances[model]:
                message = f"'{element.name}' has integer variables, and {format.name} has none"
                context.refuse(message, element.place, "--relax makes them continuous")
    # Chords are rows, so they only help a format that can hold any row.
    takes_chords = Feature.ANY_PROBLEM in format.holds and Feature.QUADRATIC not in format.holds
    if takes_chords and any(map(has_squares, system.models)):
        from energyconv.passes.piecewise import approximate_squares

        system = approximate_squares(system, context)
    return system


def _lose_attachments(system: System, format: Format, context: WriteContext) -> None:
    lost: dict[str, list[str]] = {}
    for holder in _holders(system):
        for each in holder.attachments:
            if each.format != format.name and not each.silent:
                lost.setdefault(each.kind, []).extend([] if holder is system else [holder.name])
    for kind, names in lost.items():
        context.lose(kind, names)


def _lose_labels(system: System, format: Format, context: WriteContext) -> None:
    described = [holder.name for holder in _holders(system) if holder.description]
    if Feature.DESCRIPTIONS not in format.holds and described:
        context.lose("descriptions", described)
    with_outputs = [model.name for model in system.models if model.outputs]
    if Feature.OUTPUTS not in format.holds and with_outputs:
        context.lose("extra outputs", with_outputs)
    if Feature.EQUATIONS not in format.holds:
        holders: tuple[System | Node, ...] = (system, *system.elements.values())
        owners = [h for h in holders if any(each.formula for each in h.definitions.values())]
        if owners:
            context.lose("parameter formulas", [each.name for each in owners if each is not system])
    if Feature.TIMESTAMPS not in format.holds and system.horizon.times is not None:
        context.lose("timestamps")


def _holders(system: System) -> Iterator[System | Model | Node | Hyperedge]:
    yield system
    yield from system.models
    yield from system.nodes
    yield from system.hyperedges


def _has_integers(model: Model) -> bool:
    if model.flat is not None:
        return bool(model.flat.integer.any())
    return any(variable.domain is not Domain.CONTINUOUS for variable in model.variables)
