"""Take `mode: drop` and `integer-strategy` back out of the equations, into the settings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir import Constraint, Model, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find
from energyconv.passes.cyclic import CyclicCheck, Dialect
from energyconv.passes.probe import Probe, difference
from energyconv_gems.document.attachments import component_of, entry_of, replaced
from energyconv_gems.document.model_settings import relaxed, with_drop_mode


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
        return replace(
            node, attachments=replaced(node.attachments, component._replace(strategy=None))
        )

    return replace(system, nodes=tuple(map(restored, system.nodes)))


@np.errstate(all="ignore")
def restore_drop_modes(system: System, *, as_read: bool) -> System:
    """Put back the text of constraints in drop mode, and leave only those in `drop_mode`.

    One that is going to be rewritten keeps its dropped rows in its equation, and gets a mask.
    """
    if not any(entry.drop_mode for model in system.models if (entry := entry_of(model))):
        return system
    probe = Probe(system)
    check = CyclicCheck(probe, system.horizon.steps, Dialect())

    def can_restore(model: Model, written: Constraint) -> bool:
        reads = {each.name for each in find(ex.ParameterRef, expressions_of(written))}
        if not reads <= model.parameter.keys():
            return False
        if with_drop_mode(written, model) != model.constraint.get(written.name):
            return False
        if as_read or (group := probe.groups.get(model)) is None:
            return True
        # GemsPy drops no row that lacks steps, and only its partners tell whether a port has them.
        sides = difference(written)
        lacks_steps = contains(sides, ex.PortSum) and not probe.axes(group, sides) & Varies.STEP
        return check.statement(group, written) and not lacks_steps

    def restored(model: Model) -> Model:
        entry = entry_of(model)
        if entry is None or not entry.drop_mode:
            return model
        drop_mode = {
            name: written
            for name, written in entry.drop_mode.items()
            if can_restore(model, written)
        }
        return replace(
            model,
            constraints=tuple(drop_mode.get(each.name, each) for each in model.constraints),
            attachments=replaced(model.attachments, entry._replace(drop_mode=drop_mode)),
        )

    return system.map_models(restored)
