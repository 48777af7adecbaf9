"""Take `mode: drop` and `integer-strategy` back out of the equations, into the settings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir import Attachment, Constraint, Model, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.walk import contains
from energyconv.passes.cyclic import Plain
from energyconv.passes.probe import Probe, difference
from energyconv_gems.document.attachments import Component, Entry, component_of, entry_of, keep
from energyconv_gems.document.model_settings import dropping, relaxed


def restore_strategies(system: System) -> System:
    """Give a relaxed component its library's model again. If that has changed, it keeps its own."""
    if not any(component_of(node).strategy for node in system.nodes):
        return system
    exact = {
        (entry.library, entry.id, relaxed(model).equations): model
        for model in system.library
        if (entry := entry_of(model))
    }

    def restored(node: Node) -> Node:
        component, entry = component_of(node), entry_of(node.model)
        if not component.strategy:
            return node
        if model := entry and exact.get((entry.library, entry.id, node.model.equations)):
            return replace(node, model=model)
        return replace(node, attachments=_with(node.attachments, component._replace(strategy=None)))

    return replace(system, nodes=tuple(map(restored, system.nodes)))


@np.errstate(all="ignore")
def restore_drop_modes(system: System, *, as_read: bool) -> System:
    """Put back the text of constraints in drop mode, and leave only those in `Entry.cyclic`.

    One that is going to be rewritten keeps its dropped rows in its equation, and gets a mask.
    """
    if not any(entry.cyclic for model in system.models if (entry := entry_of(model))):
        return system
    probe = Probe(system)
    plain = Plain(probe, system.horizon.steps)

    def can_return(model: Model, text: Constraint) -> bool:
        if (
            text.name not in model.constraint
            or dropping(text, model) != model.constraint[text.name]
        ):
            return False
        if as_read or (group := probe.groups.get(model)) is None:
            return True
        # GemsPy drops no row that lacks steps, and only its partners tell whether a port has them.
        sides = difference(text)
        lacks_steps = contains(sides, ex.PortSum) and not probe.axes(group, sides) & Varies.STEP
        return plain.statement(group, text) and not lacks_steps

    def restored(model: Model) -> Model:
        entry = entry_of(model)
        if entry is None or not entry.cyclic:
            return model
        cyclic = {name: text for name, text in entry.cyclic.items() if can_return(model, text)}
        return replace(
            model,
            constraints=tuple(cyclic.get(each.name, each) for each in model.constraints),
            attachments=_with(model.attachments, replace(entry, cyclic=cyclic)),
        )

    return system.map_models(restored)


def _with(attachments: tuple[Attachment, ...], value: Entry | Component) -> tuple[Attachment, ...]:
    return tuple(keep(value) if type(each.value) is type(value) else each for each in attachments)
