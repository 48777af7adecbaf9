"""Lay out the files of a study, a system or a library."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from energyconv import codes
from energyconv.compile.structure import check_structure
from energyconv.diagnostics import listing
from energyconv.errors import UsageError
from energyconv.ir import System
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gems.document.antares import MOST_YAML_NODES
from energyconv_gems.document.attachments import (
    Study,
    study_of,
)
from energyconv_gems.document.calendar import has_regular_dates
from energyconv_gems.document.keywords import BUILDER_FILE, SIDE_FOLDER, YAML_SUFFIXES
from energyconv_gems.writer.components import system_document
from energyconv_gems.writer.libraries import Libraries
from energyconv_gems.writer.lowering import lowered
from energyconv_gems.writer.naming import identifier, with_legal_names
from energyconv_gems.writer.notes import Notes
from energyconv_gems.writer.portability import warn_of_dialects, warn_of_size
from energyconv_gems.writer.renames import Renaming
from energyconv_gems.writer.series import SeriesFiles
from energyconv_gems.writer.settings import config_document, parameters_document
from energyconv_gems.writer.yaml_text import yaml_text

_SYSTEM, _PARAMETERS, _CONFIG = "system.yml", "parameters.yml", "optim-config.yml"
_DIALECTS = ("portable", "antares")
_OWNED = (
    _SYSTEM,
    _CONFIG,
    "model-libraries/*.yml",
    "model-libraries/*.yaml",
    *(f"data-series/{name}" for name in ("*.tsv", "*.txt", "*.csv", BUILDER_FILE)),
)


def write(system: System, context: WriteContext) -> None:
    """Write a study folder or, to a name that ends in .yml, one library or system file.

    The rest of a system file's study goes into a folder beside it, where the reader finds it.
    """
    check_structure(system)
    for_antares = _dialect(context) == "antares"
    prepared, frozen = lowered(system, context, powers=for_antares)
    legal, renamed = with_legal_names(prepared)
    frozen.report(context)
    if system.horizon.times is not None and not has_regular_dates(legal.horizon):
        context.lose("timestamps")
    renaming = Renaming(system, prepared, legal, frozen)
    notes = Notes(legal, renaming.frozen_in_notes())
    output = context.output
    is_file = output.target.suffix.lower() in YAML_SUFFIXES and not output.target.is_dir()
    output.own(_PARAMETERS, *(_OWNED if is_file else (f"input/{name}" for name in _OWNED)))
    files = dict(_files(legal, notes, context))
    context.report.renamed |= renaming.reported(renamed)
    if lost := notes.left_out():
        context.lose("unused parameters", lost)
    warn_of_dialects(legal, study_of(legal) or Study(), context.log, for_antares=for_antares)
    if not files:
        system.require_problem()
    if is_file and not legal.nodes and len(files) > 1:
        message = f"one file cannot hold the libraries {listing(Path(name).stem for name in files)}"
        context.refuse(message, hint="name a folder as the output")
    for name, text in files.items():
        if not is_file:
            path = output.inside(name if name == _PARAMETERS else f"input/{name}")
        elif name == _SYSTEM or not legal.nodes:
            path = output.file()
        else:
            path = output.beside(f"{SIDE_FOLDER.format(stem=output.target.stem)}/{name}")
        path.write_text(text, encoding="utf-8", newline="\n")


def _dialect(context: WriteContext) -> str:
    dialect = str(context.options.get("dialect") or _DIALECTS[0])
    if dialect not in _DIALECTS:
        message = f"--dialect must be one of {listing(_DIALECTS)}, and is '{dialect}'"
        raise UsageError.of(codes.BAD_OPTION, message)
    return dialect


def _rendered(
    name: str,
    document: dict[str, Any],
    context: WriteContext,
    comment: str = "",
    notes: Iterable[str] = (),
) -> tuple[str, str]:
    text = yaml_text(document, comment, notes)
    # A node takes at least three characters.
    if len(text) > 3 * MOST_YAML_NODES:
        warn_of_size(name, document, context.log)
    return name, text


def _files(system: System, notes: Notes, context: WriteContext) -> Iterator[tuple[str, str]]:
    """Yield each file's name within the study's `input` folder, and its text."""
    original = study_of(system)
    study = original or Study()
    # Steps and scenarios keep their numbers only if those are GEMS's own.
    first = system.horizon.first if original else 0
    steps = range(first, first + system.horizon.steps)
    scenarios = system.scenarios.ids if original else tuple(range(len(system.scenarios)))
    libraries, series = Libraries(system, study, context), SeriesFiles(study, steps, scenarios)
    stems = Namer(identifier, fold_case=True)
    for name, document in libraries.documents():
        yield _rendered(f"model-libraries/{stems.claim(name)}.yml", document, context)
    if system.nodes:
        document = system_document(system, study, libraries, series, notes)
        # GemsPy refuses a description here, so it is a comment.
        yield _rendered(_SYSTEM, document, context, system.description, notes.header(first))
        yield from ((f"data-series/{name}", text) for name, text in series.files())
        yield _PARAMETERS, yaml_text(parameters_document(study, steps), notes.on_horizon)
        config = config_document(study, steps, scenarios, libraries, context)
        yield _CONFIG, yaml_text(config, notes.on_horizon)
        for name, view in study.views.items():
            if isinstance(view, dict):
                yield name, yaml_text(view)
