"""Read `parameters.yml` and `optim-config.yml`: the steps, the scenarios and how to solve."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from energyconv import limits
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.codes import YAML_SYNTAX
from energyconv.io.yaml_tree import YamlNode
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.attachments import Blocks
from energyconv_gems.reader.layout import Layout
from energyconv_gems.reader.records import Record, Source, to_python

_STEPS = {"first-time-step", "last-time-step"}
_SCOPES = {*_STEPS, "time-scope", "scenario-scope"}
_PARAMETERS = {"solver", "solver-parameters", "solver-logs", "no-output", "export-mps"}
_CONFIG = {"solver-options", "resolution", "resolution-mode", "models"}
_MODEL = {"id", "out-of-bounds-processing", "model-decomposition", "heuristics"}
_SEQUENTIAL, _PARALLEL = "sequential-subproblems", "parallel-subproblems"
_BENDERS = "benders-decomposition"
_MODES = ("frontal", _PARALLEL, _SEQUENTIAL, _BENDERS)


@dataclass
class Settings:
    """`first`, `last` and `scenarios` are `None` where no file states them.

    `models` has the entry of each `library.model`, and `modes` that of each of its constraints
    under `out-of-bounds-processing`. The last three fields are those of `Study`.
    """

    first: int | None = None
    last: int | None = None
    scenarios: tuple[int, ...] | None = None
    blocks: Blocks | None = None
    blocks_place: Place | None = None
    models: dict[str, Record] = field(default_factory=dict)
    modes: dict[str, dict[str, Record]] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    config: dict[str, Any] = field(default_factory=dict)
    model_settings: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_settings(layout: Layout, context: ReadContext) -> Settings:
    """Read both files. Where both state the steps or the scenarios, `optim-config.yml` wins."""
    settings, parameters, config = Settings(), None, None
    with collecting(context.log):
        keys = {*_PARAMETERS, *_STEPS, "scenario-scope"}
        if parameters := _open(layout.parameters, keys, context):
            settings.parameters = _passed_on(parameters)
            _read_scopes(settings, parameters, parameters, context)
            for key in ("solver-logs", "no-output", "export-mps"):
                parameters.flag(key)
    with collecting(context.log):
        if config := _open(layout.config, {*_CONFIG, "time-scope", "scenario-scope"}, context):
            settings.config = _passed_on(config)
            _read_models(settings, config)
            _read_scopes(settings, config, config.record("time-scope", _STEPS), context)
            _read_resolution(settings, config)
            if settings.model_settings or "solver-options" in settings.config:
                config.source.check_schema("config")
    if parameters and settings.last and not (config and config.get("time-scope")):
        message = "GemsPy never opens this file, and would solve one step"
        hint = "state the same steps under 'time-scope' in input/optim-config.yml"
        parameters.source.not_for_gemspy(message, parameters.place, hint)
    _check_for_antares(parameters, config)
    return settings


def _check_for_antares(parameters: Record | None, config: Record | None) -> None:
    """A study without `parameters.yml` is not meant for Antares modeler."""
    if parameters is None:
        return
    required = [(parameters, "solver"), (parameters, "solver-parameters"), (config, "models")]
    for record, key in required:
        if record and key not in record.values:
            record.source.not_for_antares(f"this file without '{key}'", record.place)


def _open(path: Path | None, keys: set[str], context: ReadContext) -> Record | None:
    if path is None:
        return None
    source = Source(path, context)
    if len(source.documents) > 1:
        message = "the file holds a second YAML document"
        raise InvalidInputError.of(YAML_SYNTAX, message, source.documents[1].place)
    return Record(source.documents[0], path.name, keys, source) if source.documents else None


def _passed_on(record: Record) -> dict[str, Any]:
    """Return the keys that the writer gives back as they are."""
    wanted = (key for key in record.values if key not in _SCOPES and key != "models")
    return {key: to_python(node) for key in wanted if (node := record.get(key))}


def _read_scopes(
    settings: Settings, file: Record, steps: Record | None, context: ReadContext
) -> None:
    with collecting(context.log):
        if steps and any(map(steps.get, _STEPS)):
            _read_steps(settings, steps)
    with collecting(context.log):
        if scope := file.record("scenario-scope", {"include", "exclude", "playlist-file"}):
            settings.scenarios = _scenarios(scope, context)


def _read_steps(settings: Settings, record: Record) -> None:
    first, last = record.integer("first-time-step") or 0, record.integer("last-time-step")
    last = settings.last if last is None else last
    if first < 0 or (last is not None and last < first):
        message = "the steps must have 0 <= first-time-step <= last-time-step"
        raise InvalidInputError.of(codes.BAD_SCOPE, message, record.place)
    limits.enforce("steps", max(first, last or 0) + 1, "the horizon", record.place)
    if settings.last is not None and (settings.first, settings.last) != (first, last):
        message = (
            f"steps {first} to {last} are used, as in GemsPy; Antares modeler would take "
            f"{settings.first} to {settings.last} from parameters.yml"
        )
        record.source.log.warn(codes.HORIZON, message, record.place)
    settings.first, settings.last = first, last


def _scenarios(scope: Record, context: ReadContext) -> tuple[int, ...] | None:
    include, exclude, playlist = map(scope.get, ("include", "exclude", "playlist-file"))
    if (include and playlist) or (exclude and not include and not playlist):
        message = "scenario-scope needs either 'include' or 'playlist-file'"
        raise InvalidInputError.of(codes.BAD_SCOPE, message, scope.place)
    if not include and not playlist:
        return None
    chosen = _playlist(playlist, scope.source, context) if playlist else _scenario_ids(include)
    if not (left := chosen - _scenario_ids(exclude)):
        raise InvalidInputError.of(codes.BAD_SCOPE, "no scenario is left to solve", scope.place)
    return tuple(sorted(left))


def _scenario_ids(node: YamlNode | None) -> set[int]:
    found: set[int] = set()
    for item in node.as_list("a list of scenarios") if node else ():
        text = item.as_text("a scenario")
        match = re.fullmatch(r"\s*([0-9]{1,18})(?:\s*-\s*([0-9]{1,18}))?\s*", text)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            message = f"'{text[:40]}' is not a scenario, counted from 0, or a range such as 0-9"
            raise InvalidInputError.of(codes.BAD_SCOPE, message, item.place)
        limits.enforce("scenarios", span.stop, "the scenario scope", item.place)
        found.update(span)
    return found


def _playlist(node: YamlNode, source: Source, context: ReadContext) -> set[int]:
    path = context.files.refer(source.path.parent, node.as_text("playlist-file"), node.place)
    try:
        numbers = json.loads(context.files.read_text(path, context.log, node.place))
    except (ValueError, RecursionError):
        numbers = None
    if not isinstance(numbers, list) or not all(type(n) is int and n >= 0 for n in numbers):
        message = "a playlist must be a JSON list of scenarios, counted from 0"
        raise InvalidInputError.of(codes.BAD_SCOPE, message, Place(str(path)))
    limits.enforce("scenarios", max(numbers, default=0) + 1, "the playlist", node.place)
    return set(numbers)


def _read_models(settings: Settings, config: Record) -> None:
    settings.models = config.by_id("models", "a model's settings", _MODEL)
    for name, record in settings.models.items():
        with collecting(config.source.log):
            if edges := record.record("out-of-bounds-processing", {"constraints"}):
                settings.modes[name] = edges.by_id("constraints", "a constraint", {"id", "mode"})
        keys = ("model-decomposition", "heuristics")
        if found := {key: to_python(node) for key in keys if (node := record.get(key))}:
            settings.model_settings[name] = found


def _read_resolution(settings: Settings, config: Record) -> None:
    if antares := config.get("resolution-mode"):
        if config.choice("resolution-mode", (_SEQUENTIAL, _BENDERS)) == _SEQUENTIAL:
            # This is the default, and without the key GemsPy can read the file too.
            del settings.config["resolution-mode"]
        config.source.not_for_gemspy("GemsPy refuses 'resolution-mode'", antares.place)
    keys = {"mode", "block-length", "block-overlap", "carry-over-length"}
    record = config.record("resolution", keys)
    mode = record.choice("mode", _MODES) if record else None
    if record is None or mode not in (_PARALLEL, _SEQUENTIAL):
        return
    length = record.need("block-length").as_integer("block-length")
    overlap, carry_over = record.integer("block-overlap") or 0, record.integer("carry-over-length")
    carry_over = overlap if carry_over is None else carry_over
    if not 0 <= carry_over <= overlap < length:
        message = "blocks must have 0 <= carry-over-length <= block-overlap < block-length"
        raise InvalidInputError.of(codes.BAD_SCOPE, message, record.place)
    if overlap and mode == _PARALLEL:
        message = f"only the mode {_SEQUENTIAL} has a block-overlap"
        raise InvalidInputError.of(codes.BAD_SCOPE, message, record.place)
    settings.blocks = Blocks(mode == _SEQUENTIAL, length, overlap, carry_over)
    settings.blocks_place = record.need("mode").place
