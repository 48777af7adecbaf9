"""A study in block mode is one problem once `--steps` keeps no more than a block."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from energyconv.ir import Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import contains
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.attachments import FORMAT, attachment, study_of


def with_block_choice(system: System, context: ReadContext) -> System:
    """Apply `--steps` to the mode now, and let a later `--steps` do so too."""
    chosen = _for_steps(system, None, context)
    return chosen.remade_by(partial(_for_steps, system)) if chosen is system else chosen


def _for_steps(system: System, document: object, context: ReadContext) -> System:
    study, steps = study_of(system), context.steps
    if study is None or study.blocks is None or not steps or len(steps) > study.blocks.length:
        return system
    has_scenarios = len(context.scenarios or system.scenarios.ids) > 1
    if has_scenarios and any(map(_ties_scenarios, system.instances)):
        return system
    if study.blocks.carry_over and steps.start:
        message = (
            "the steps are taken as a problem of their own; in the whole study the block before "
            f"would fix the first {study.blocks.carry_over}"
        )
        context.log.warn(codes.BLOCK_MODE, message, system.obstacles[0].place)
    config = {key: value for key, value in study.config.items() if key != "resolution"}
    frontal = attachment(study._replace(blocks=None, config=config))
    whole = replace(
        system,
        attachments=tuple(frontal if each.value is study else each for each in system.attachments),
        obstacles=tuple(each for each in system.obstacles if each.code != codes.BLOCK_MODE.name),
    )
    return whole.with_document(FORMAT, (None, study.hybrid))


def _ties_scenarios(model: Model) -> bool:
    """In block mode each scenario is solved alone, so nothing is shared between them."""
    is_shared = any(not each.by_scenario for each in model.variables)
    return is_shared or any(contains(expr, ex.Expectation) for expr in model.expressions())
