"""What makes a file depend on the release of UCBlock. Files name none, and 0.10 is the target."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import listing
from energyconv.errors import InvalidInputError
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block

_SCALED_SINCE_0_10 = ("HydroUnitBlock", "HydroSystemUnitBlock", "SlackUnitBlock")


def check_release(blocks: Sequence[Block]) -> None:
    """Note once what needs 0.10, and warn of what 0.10 itself would ignore."""
    users: dict[str, list[Block]] = {}
    for block in (each for each in blocks if each.fields):
        with suppress(InvalidInputError):
            for feature in _new_in_0_10(block):
                users.setdefault(feature, []).append(block)
            for name in _newer(block):
                message = f"UCBlock 0.10 ignores {name} in a {block.kind}; later versions read it"
                block.warn(PORTABILITY, message, "multiply the unit's own data instead")
    if users:
        reasons = (f"{what} ({listing((x.label for x in own), 3)})" for what, own in users.items())
        message = f"older releases than UCBlock 0.10 misread {'; '.join(reasons)}"
        first = next(iter(users.values()))[0]
        first.log.note(codes.RELEASE, message, first.place, "run it with UCBlock 0.10 or later")


def _newer(block: Block) -> Iterator[str]:
    if block.kind in _SCALED_SINCE_0_10 and block.number("Scale") != 1:
        yield "Scale"
    if "OutputEfficiency" in block.fields and schema.OUTPUTS in block.group.dimensions:
        yield "OutputEfficiency"


def _new_in_0_10(block: Block) -> Iterator[str]:
    if any(_is_fixed_at_one(block, prefix) for prefix in ("", "Battery", "Converter")):
        yield "a design that is fixed at 1"
    match block.kind:
        case "UCBlock" if block.size(schema.POLLUTANTS):
            yield "pollutant budgets"
        case "BatteryUnitBlock" if "ConverterMaxPower" in block:
            if not block.number("BatteryInvestmentCost"):
                yield "ConverterMaxPower without a battery design"
        case "HydroUnitBlock":
            idle = (block.stored("MinFlow") == 0) & (block.stored("MaxFlow") == 0)
            if (idle.any(axis=0) & (block.stored("NumberPieces") > 1))[:-1].any():
                yield "an arc of several pieces that is idle at some step"
        case "ThermalUnitBlock":
            yield from _thermal(block)
        case "AbstractPath" if not all(map(str.isdigit, _stored_words(block))):
            yield "variables named in a path"


def _thermal(block: Block) -> Iterator[str]:
    if max(block.number("MinUpTime"), block.number("MinDownTime")) > block.steps:
        yield "a minimum time past the horizon"
    if block.given("ShutDownCost") is not None:
        yield "ShutDownCost"
    series = (name for name, array in block.group.arrays.items() if array.values.size > 1)
    ramps = (block.stored(name) for name in series if name in ("DeltaRampUp", "DeltaRampDown"))
    if any((ramp != ramp[0]).any() for ramp in ramps):
        yield "ramps that vary by step"


def _is_fixed_at_one(block: Block, prefix: str) -> bool:
    least = f"{prefix}MinCapacityDesign"
    if least not in block or least not in block.fields:
        return False
    return bool(
        ((block.stored(least) == 1) & (block.stored(f"{prefix}MaxCapacityDesign") == 1)).any()
    )


def _stored_words(block: Block) -> list[str]:
    array = block.group.arrays.get("PathGroupIndices")
    return block.texts("PathGroupIndices") if array and array.values.dtype == object else []
