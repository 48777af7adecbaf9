"""Read which column of its series each scenario group takes in each scenario."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from energyconv import codes as shared
from energyconv import limits
from energyconv.diagnostics import Place
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.keywords import BUILDER_FILE, OLD_BUILDER_FILE
from energyconv_gems.reader.layout import child


class _Form(NamedTuple):
    mark: str
    """What stands before the column."""
    first_column: int


_FORMS = {BUILDER_FILE: _Form("=", 1), OLD_BUILDER_FILE: _Form(",", 0)}


def find_builder(folder: Path, context: ReadContext) -> Path | None:
    """Return the builder among the series: today's file, or else that of earlier GemsPy."""
    current, old = child(folder, BUILDER_FILE), child(folder, OLD_BUILDER_FILE)
    if old and current:
        message = f"this file is ignored, because there is a {BUILDER_FILE}"
        context.log.warn(codes.SCENARIO_BUILDER, message, Place(str(old)))
    elif old:
        message = f"neither GemsPy 0.2.0 nor Antares modeler reads {OLD_BUILDER_FILE}"
        hint = f"converting the study to GEMS writes it as {BUILDER_FILE}"
        context.log.warn(shared.PORTABILITY, message, Place(str(old)), hint)
    return current or old


def read_builder(path: Path, context: ReadContext) -> dict[str, dict[int, int]]:
    """Return, for each group and scenario, a column counted from 0."""
    builder: dict[str, dict[int, int]] = {}
    mark, first = _FORMS[path.name.lower()]
    pattern = re.compile(rf"([^,=]+),\s*([0-9]{{1,18}})\s*{mark}\s*([0-9]{{1,18}})\s*(#.*)?")
    text = context.files.read_text(path, context.log)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        match, place = pattern.fullmatch(line), Place(str(path), number, 1)
        if not match or int(match[3]) < first:
            form = f"group, scenario {mark} column".replace(" ,", ",")
            message = f"'{line[:40]}' is not '{form}', with columns from {first}"
            context.log.error(codes.SCENARIO_BUILDER, message, place)
            continue
        group, scenario, column = match[1].strip().strip('"'), int(match[2]), int(match[3]) - first
        limits.enforce("scenarios", max(scenario, column) + 1, "the scenario builder", place)
        if builder.setdefault(group, {}).setdefault(scenario, column) != column:
            message = f"group '{group}' has two columns for scenario {scenario}"
            context.log.error(codes.SCENARIO_BUILDER, message, place)
    return builder
