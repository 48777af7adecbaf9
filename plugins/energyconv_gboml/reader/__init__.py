"""Read a GBOML model, or a file of blocks for others to import."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from energyconv import limits
from energyconv.codes import BAD_OPTION, PORTABILITY
from energyconv.diagnostics import Log, Place, listing, suggest
from energyconv.errors import InvalidInputError, UsageError
from energyconv.ir import Horizon, System
from energyconv.reading import ReadContext
from energyconv_gboml import codes
from energyconv_gboml.document.layout import GLOBAL, Layout, Written
from energyconv_gboml.document.source import Fault, warning
from energyconv_gboml.document.tree import Block, DataFile, Entries, File
from energyconv_gboml.reader.calculator import Unknown
from energyconv_gboml.reader.formula import Formula
from energyconv_gboml.reader.graph import Graph
from energyconv_gboml.reader.imports import Loader
from energyconv_gboml.reader.parameters import Parameters
from energyconv_gboml.reader.scope import Scope

__all__ = ["read"]


class _Reading(NamedTuple):
    """The file as evaluated for one horizon, or for none."""

    globals: Scope
    parameters: Parameters
    graph: Graph
    log: Log


def read(path: Path, context: ReadContext) -> System:
    log, place, loader = context.log, Place(str(path)), Loader(context)
    file = loader.load(path)
    blocks = loader.resolve(file.blocks)
    stated, chosen = _stated_steps(file, log), context.take_steps()
    InvalidInputError.check(log)
    steps = chosen or range(stated or 1)
    reading = _evaluate(file, blocks, context, steps, max(stated or 0, steps.stop))
    if not stated and not chosen and blocks and (reading.log.errors or not _has_objective(reading)):
        as_model, reading = reading, _evaluate(file, blocks, context, None, 0)
        if not reading.log.errors:
            _warn_of_library(as_model.log, place, log)
    elif not any(block.is_node for block in blocks):
        log.error(codes.INCOMPLETE, "the file has no node", place, "a model needs a #NODE")
    elif not stated and not chosen:
        log.warn(codes.INCOMPLETE, "there is no #TIMEHORIZON, so T is 1", place)
    log.extend(reading.log)
    InvalidInputError.check(log)
    _settle_options(reading, file, context, place)
    if context.checking:
        _warn_of_unused(reading, file, log)
    return _system(path, file, reading, steps, log)


def _stated_steps(file: File, log: Log) -> int | None:
    if file.horizon is None:
        return None
    origin, definition = file.horizon
    formula, given = Formula(Scope("", "", None), origin), definition.formula
    steps = None
    try:
        if isinstance(given, DataFile | Entries):
            raise Unknown
        value = formula.scalar(given)
        limits.enforce("steps", value, "the time horizon", origin.place(given.at))
        if value <= 0.5:
            message = f"the time horizon must be at least 1, not {value:g}"
            raise Fault(codes.BAD_VALUE, message, given.at)
        steps = round(value)
        if steps != value:
            message = f"the time horizon {value:g} is rounded to {steps}"
            formula.findings.append(warning(codes.ROUNDED, message, given.at))
    except Fault as fault:
        formula.findings.append(fault.finding)
    except Unknown:
        log.error(codes.BAD_VALUE, "the time horizon must be a number", origin.place(given.at))
    origin.report(formula.findings, log)
    return steps


def _evaluate(
    file: File, blocks: list[Block], context: ReadContext, steps: range | None, length: int
) -> _Reading:
    """Without `steps` the file is a library. A vector of `length` values or more is a series."""
    log = Log()
    parameters = Parameters(context, log, steps.start if steps else 0, length)
    scope = Scope(GLOBAL, GLOBAL, len(steps) if steps else None)
    defined = {each.name for _, each in file.globals}
    for key in context.settings:
        owner, _, name = key.partition(".")
        if owner == GLOBAL and name not in defined:
            scope.parameters[name] = Written(parameters.setting(key))
    parameters.fill(scope, file.globals)
    graph = Graph(parameters, log)
    try:
        graph.add_level(blocks, scope)
    except InvalidInputError as error:
        log.extend(error.diagnostics)
    return _Reading(scope, parameters, graph, log)


def _warn_of_library(as_model: Log, place: Place, log: Log) -> None:
    """A name that an importer is to supply looks just like a mistyped one."""
    unknown = [each for each in as_model.errors if each.code == codes.UNKNOWN_NAME.name]
    faults = unknown or as_model.errors
    reasons = list(dict.fromkeys(each.message for each in faults)) or ["no objective"]
    more = f" (and {len(reasons) - 1} more)" if len(reasons) > 1 else ""
    message = f"the file is read as a library: it has no #TIMEHORIZON, and {reasons[0]}{more}"
    hint = "if it is meant as a model, state T or give --steps N to see all that it lacks"
    log.warn(codes.INCOMPLETE, message, faults[0].place if faults else place, hint)


def _has_objective(reading: _Reading) -> bool:
    return any(draft.block.objectives.statements for draft in reading.graph.drafts)


def _settle_options(reading: _Reading, file: File, context: ReadContext, place: Place) -> None:
    defined = {each.name for _, each in file.globals}
    for name in sorted(reading.globals.parameters.keys() - defined - reading.globals.used):
        message = f"--set gives 'global.{name}', which the model neither defines nor uses"
        raise UsageError.of(BAD_OPTION, message, hint=suggest(name, defined))
    for key in reading.parameters.taken:
        context.take_setting(key)
    if uncut := reading.parameters.uncut:
        least = reading.parameters.series_length
        message = f"--steps does not move vectors of fewer than {least} values: {listing(uncut)}"
        hint = "they, and 't' itself, count from the first step that is kept"
        context.log.warn(codes.SERIES_START, message, place, hint)


def _warn_of_unused(reading: _Reading, file: File, log: Log) -> None:
    """The parameters of an imported block are its library's affair."""
    drafts = (draft for draft in reading.graph.drafts if not draft.block.former_names)
    owners = [(draft.variables.scope, draft.block.parameters) for draft in drafts]
    for scope, definitions in [(reading.globals, file.globals), *owners]:
        for origin, each in definitions:
            if each.name not in scope.used:
                message = f"parameter '{each.name}' of '{scope.name}' is never used"
                log.warn(codes.UNUSED, message, origin.place(each.at))


def _system(path: Path, file: File, reading: _Reading, steps: range, log: Log) -> System:
    scope = reading.globals
    attachments = Layout(scope.parameters, steps=scope.steps).attachments(scope.used)
    if scope.steps is None:
        library = reading.graph.library()
        return System(path.stem, library=library, description=file.comment, attachments=attachments)
    if not _has_objective(reading):
        log.warn(PORTABILITY, "gboml 0.1.10 refuses a model without an objective", Place(str(path)))
    nodes, hyperedges = reading.graph.elements()
    horizon = Horizon(len(steps), steps.start)
    return System(
        path.stem, nodes, hyperedges, horizon, description=file.comment, attachments=attachments
    )
