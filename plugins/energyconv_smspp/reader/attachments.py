"""What a file holds beside its model. It stays in the document, and other formats lose it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from energyconv.diagnostics import Log, suggest
from energyconv.ir import Attachment
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.schema import OLD_NAMES
from energyconv_smspp.document.tree import CONFIGS, Document

_NUMBERED = re.compile(r"(UnitBlock|HydroUnitBlock|NetworkBlock)_([0-9]+)")
_COUNTS = {
    ("UCBlock", "UnitBlock"): "NumberUnits",
    ("UCBlock", "NetworkBlock"): "NumberNetworks",
    ("HydroSystemUnitBlock", "HydroUnitBlock"): "NumberHydroUnits",
    ("DesignNetworkBlock", "NetworkBlock"): "NumberSubNetwork",
}


def attachments_of(document: Document, top: Block | None, log: Log) -> tuple[Attachment, ...]:
    """Warn of what SMS++ ignores, and return an attachment for each kind of such content."""
    found: dict[str, list[str]] = {}
    if top is not None and (others := [key for key in document.root.groups if key != top.key]):
        found["other blocks"] = others
        message = f"the file has {len(others) + 1} blocks, and this is {top.key}"
        log.note(codes.IGNORED, message, top.place, "--block chooses another")
    groups = (each for group in document.root.walk() for each in group.groups.items())
    if configs := [key for key, group in groups if key in CONFIGS and group.attributes]:
        found["configurations"] = configs
    if unknown := warn_of_unknown(top, log):
        found["unknown fields"] = unknown
    return tuple(Attachment("smspp", kind, tuple(names)) for kind, names in found.items())


def warn_of_unknown(top: Block | None, log: Log) -> list[str]:
    """Warn once of each variable or group that a class does not have, and return their names."""
    users: dict[tuple[str, str], list[Block]] = {}
    for block in top.walk() if top else ():
        for name in _unknown(block) if block.fields else ():
            users.setdefault((block.kind, name), []).append(block)
    for (kind, name), (first, *others) in users.items():
        also = f", here and in {len(others)} more" if others else ""
        message = f"{name} has no meaning in this {kind}{also}, and is ignored"
        hint = suggest(name, first.fields) if name in first.group.arrays else None
        log.warn(codes.IGNORED, message, first.place, hint)
    return [name for _, name in users]


def _unknown(block: Block) -> Iterator[str]:
    old = {OLD_NAMES[name] for name in block.fields.keys() & OLD_NAMES.keys()}
    yield from (name for name in block.group.arrays if name not in block.fields and name not in old)
    for key, group in block.group.groups.items():
        numbered = _NUMBERED.fullmatch(key)
        count = numbered and _COUNTS.get((block.kind, numbered[1]))
        if numbered and count:
            if int(numbered[2]) >= block.size(count):
                yield key
        elif not (block.child(key).kind or group.text("filename") or key in (*CONFIGS, "Block")):
            yield key
