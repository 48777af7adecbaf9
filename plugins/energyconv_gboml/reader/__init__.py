"""Read a GBOML model, or a file of blocks for others to import."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.codes import PORTABILITY
from energyconv.compile.definitions import stored_value
from energyconv.diagnostics import Log, Place, listing, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import Horizon, System
from energyconv.ir.definitions import label
from energyconv.ir.system import Excerpt
from energyconv.reading import ReadContext
from energyconv.transforms.codes import BAD_SETTING, DOUBTFUL_STEPS
from energyconv.transforms.tables import lookup_tables
from energyconv_gboml import codes
from energyconv_gboml.document.layout import GLOBAL
from energyconv_gboml.document.marks import FROZEN_HORIZON
from energyconv_gboml.document.source import StatementError, warning
from energyconv_gboml.document.tree import Block, DataFile, Entries, File
from energyconv_gboml.reader.calculator import UnknownValueError
from energyconv_gboml.reader.formula import Formula
from energyconv_gboml.reader.graph import Graph
from energyconv_gboml.reader.imports import Loader
from energyconv_gboml.reader.outcomes import with_outcomes
from energyconv_gboml.reader.parameters import Parameters
from energyconv_gboml.reader.scope import Scope, SourceParameter

__all__ = ["read"]


class _Evaluation(NamedTuple):
    """The file as evaluated for one horizon, or for none."""

    globals: Scope
    parameters: Parameters
    graph: Graph
    log: Log

    @property
    def has_objective(self) -> bool:
        return any(each.block.objectives.statements for each in self.graph.translated)


def read(path: Path, context: ReadContext) -> System:
    log, place, loader = context.log, Place(str(path)), Loader(context)
    file = loader.load(path)
    blocks = loader.resolve(file.blocks)
    stated, chosen = _stated_steps(file, log), context.take_steps()
    InvalidInputError.check(log)
    if chosen and chosen != range(stated or 0) and _is_frozen(file):
        message = f"the equations were written for T = {stated}, and may not fit other steps"
        log.warn(DOUBTFUL_STEPS, message, place, "give --steps when converting the source")
    steps, has_horizon = chosen or range(stated or 1), bool(stated or chosen)
    evaluation = _evaluate(file, blocks, context, steps, stated)
    is_complete = evaluation.has_objective and not evaluation.log.errors
    if blocks and not has_horizon and not is_complete:
        as_model, evaluation = evaluation, _evaluate(file, blocks, context, None, None)
        if not evaluation.log.errors:
            _warn_of_library(as_model.log, place, log)
    elif not any(block.is_node for block in blocks):
        log.error(codes.INCOMPLETE, "the file has no node", place, "a model needs a #NODE")
    elif not has_horizon:
        log.warn(codes.INCOMPLETE, "there is no #TIMEHORIZON, so T is 1", place)
    if steps.start and not evaluation.log.errors and (tables := _tables(evaluation)):
        evaluation = _evaluate(file, blocks, context, steps, stated, tables)
    log.extend(evaluation.log)
    InvalidInputError.check(log)
    _settle_options(evaluation, context, place)
    if context.checking:
        _warn_of_unused(evaluation, file, log)
    excerpt = Excerpt(steps, stated) if stated and len(steps) < stated >= steps.stop else None
    return _system(path, file, evaluation, Horizon(len(steps), steps.start, excerpt=excerpt), log)


def _stated_steps(file: File, log: Log) -> int | None:
    if file.horizon is None:
        return None
    origin, definition = file.horizon
    formula, given = Formula(Scope("", "", None), origin), definition.formula
    steps = None
    try:
        if isinstance(given, DataFile | Entries):
            raise UnknownValueError
        value = formula.scalar(given)
        limits.enforce("steps", value, "the time horizon", origin.place(given.at))
        if value <= 0.5:
            message = f"the time horizon must be at least 1, not {value:g}"
            raise StatementError(codes.BAD_VALUE, message, given.at)
        steps = round(value)
        if steps != value:
            message = f"the time horizon {value:g} is rounded to {steps}"
            formula.findings.append(warning(codes.ROUNDED, message, given.at))
    except StatementError as error:
        formula.findings.append(error.finding)
    except UnknownValueError:
        log.error(codes.BAD_VALUE, "the time horizon must be a number", origin.place(given.at))
    origin.report(formula.findings, log)
    return steps


def _evaluate(
    file: File,
    blocks: list[Block],
    context: ReadContext,
    steps: range | None,
    stated: int | None,
    tables: Set[str] = frozenset(),
) -> _Evaluation:
    """Without `steps` the file is a library. `stated` is the horizon that the file gives."""
    log = Log()
    parameters = Parameters(context, log, steps or range(0), stated or 0, tables)
    scope = Scope(GLOBAL, GLOBAL, len(steps) if steps else None)
    defined = {each.name for _, each in file.globals}
    for key in context.settings:
        owner, _, name = key.partition(".")
        if owner == GLOBAL and name not in defined:
            scope.parameters[name] = SourceParameter(parameters.setting(key))
    parameters.fill(scope, file.globals)
    graph = Graph(parameters, log)
    with collecting(log):
        graph.add_level(blocks, scope)
    return _Evaluation(scope, parameters, graph, log)


def _tables(evaluation: _Evaluation) -> set[str]:
    """Name the vectors that were cut as series, and that the equations read as lookup tables."""
    scope, (nodes, hyperedges) = evaluation.globals, evaluation.graph.elements()
    system = System("", nodes, hyperedges, globals=scope.values, definitions=scope.definitions)
    tables = lookup_tables(system)
    vectors = (key for key in tables if isinstance(stored_value(system, key), np.ndarray))
    return set(map(label, vectors)) - set(evaluation.parameters.uncut)


def _warn_of_library(as_model: Log, place: Place, log: Log) -> None:
    """A name that an importer is to supply looks just like a mistyped one."""
    unknown = [each for each in as_model.errors if each.code == codes.UNKNOWN_NAME.name]
    faults = unknown or as_model.errors
    reasons = list(dict.fromkeys(each.message for each in faults)) or ["no objective"]
    more = f" (and {len(reasons) - 1} more)" if len(reasons) > 1 else ""
    message = f"the file is read as a library: it has no #TIMEHORIZON, and {reasons[0]}{more}"
    hint = "if it is meant as a model, state T or give --steps N to see all that it lacks"
    log.warn(codes.INCOMPLETE, message, faults[0].place if faults else place, hint)


def _settle_options(evaluation: _Evaluation, context: ReadContext, place: Place) -> None:
    """Take the settings that were applied, and report the options that had no effect."""
    scope = evaluation.globals
    for name in sorted(scope.parameters.keys() - scope.defined - scope.used):
        message = f"--set gives 'global.{name}', which the model neither defines nor uses"
        raise InvalidInputError.of(BAD_SETTING, message, place, suggest(name, scope.defined))
    for key in evaluation.parameters.taken:
        context.take_setting(key)
    if uncut := evaluation.parameters.uncut:
        least = evaluation.parameters.series_length
        what = f"lookup tables, or vectors of fewer than {least} values"
        message = f"--steps does not move {what}: {listing(uncut)}"
        hint = "they, and 't' itself, count from the first step that is kept"
        context.log.warn(codes.SERIES_START, message, place, hint)


def _warn_of_unused(evaluation: _Evaluation, file: File, log: Log) -> None:
    """The parameters of an imported block are its library's affair."""
    own = (each for each in evaluation.graph.translated if not each.block.former_names)
    owners = [(each.scope, each.block.parameters) for each in own]
    for scope, definitions in [(evaluation.globals, file.globals), *owners]:
        for origin, each in definitions:
            if each.name not in scope.used:
                message = f"parameter '{each.name}' of '{scope.name}' is never used"
                log.warn(codes.UNUSED, message, origin.place(each.at))


def _is_frozen(file: File) -> bool:
    return file.horizon is not None and FROZEN_HORIZON in file.horizon[1].comment


def _system(path: Path, file: File, evaluation: _Evaluation, horizon: Horizon, log: Log) -> System:
    scope = evaluation.globals
    system = System(
        path.stem,
        description=file.comment,
        frozen=("horizon",) * _is_frozen(file),
        globals=scope.values,
        definitions=scope.definitions,
    )
    if scope.steps is None:
        return replace(system, library=evaluation.graph.library())
    if not evaluation.has_objective:
        log.warn(PORTABILITY, "gboml 0.1.10 refuses a model without an objective", Place(str(path)))
    nodes, hyperedges = evaluation.graph.elements()
    return with_outcomes(replace(system, nodes=nodes, hyperedges=hyperedges, horizon=horizon))
