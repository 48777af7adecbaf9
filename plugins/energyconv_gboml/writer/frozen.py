"""Freeze the inputs that the text rests on: report them, and mark them in their blocks."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from energyconv.ir import System
from energyconv.ir.definitions import HORIZON, Input, label
from energyconv.writing import WriteContext
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.inputs import Inputs
from energyconv_gboml.writer.spelling import number


def freeze_inputs(system: System, inputs: Inputs, baked: Mapping[Input, str]) -> None:
    earlier = [(e.name, name) for e in system.elements.values() for name in e.frozen]
    inputs.freeze(
        [*earlier, *[HORIZON] * ("horizon" in system.frozen)], "other numbers were made from them"
    )
    for key, name in baked.items():
        inputs.freeze([key], f"GBOML has no form of '{name}' that holds for other values")
    for key in inputs.lost:
        inputs.freeze(inputs.reads(key), f"GBOML cannot compute '{key[1]}' from them")


def report_frozen(
    inputs: Inputs,
    homes: Mapping[str | None, BlockText],
    origin: Callable[[Input], Input],
    context: WriteContext,
) -> None:
    by_reason: dict[str, list[str]] = {}
    for key, reason in inputs.frozen.items():
        if not inputs.copied(key):
            by_reason.setdefault(reason, []).append(label(origin(key)))
        if key != HORIZON and key[0] in homes:
            value = inputs.value(key)
            shown = f"{key[1]} ({number(value)})" if isinstance(value, float) else key[1]
            homes[key[0]].frozen.append(shown)
    for reason, names in by_reason.items():
        context.freeze(names, reason)
