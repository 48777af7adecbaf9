"""Read another tool's solution of a model, in the model's own names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from energyconv.compile import compile_system
from energyconv.diagnostics import Log, Place
from energyconv.errors import EnergyconvError, InvalidInputError, misuse
from energyconv.io.files import Files
from energyconv.ir import System
from energyconv.pipeline.detection import sample_of
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted, available, one_path, typed
from energyconv.pipeline.reporting import Reporter
from energyconv.pipeline.solving import solve_in_parts
from energyconv.plugin import Format, SolutionFile, load
from energyconv.registry import find_format, formats
from energyconv.solving import codes
from energyconv.solving.accepting import accept, judged
from energyconv.solving.answer import Answer
from energyconv.solving.checking import Verdict
from energyconv.solving.solution import Solution
from energyconv.writing import Form


def results(
    source: PathLike | System,
    solution: PathLike,
    *,
    format: str | None = None,
    via: str | None = None,
    form: Form = "auto",
    allow_loss: bool = False,
    out: PathLike | None = None,
    results_format: str | None = None,
    html: PathLike | None = None,
    **options: Any,
) -> Solution:
    """Bring a solution home, as `energyconv results` does. A violation is a status, not an error.

    `via`, `form`, `allow_loss` and `options` are those of the conversion that was solved.
    """
    path, allow_loss = one_path(solution), typed("allow_loss", allow_loss, bool)
    reporter, log = Reporter(out, results_format, html), Log()
    with accepted(options, "read", "write") as given, keeping(log):
        files = Files(given.get("root"))
        target, kind = _recognise(path, files, via)
        system = load_system(source, format, given)
        log.extend((*system.warnings, *system.caveats))
        writing = {name: given[name] for name in given.keys() & available("write").keys()}
        writing |= {"form": form, "allow_loss": allow_loss}
        reading = _Reading(path, target, kind, via and target.name, files, log, writing)
        found = reading.solution(system)
        system = replace(system, inputs=system.inputs | files.used)
        reporter.check(system)
        return reporter.report(replace(found, system=system), log)


def _recognise(path: Path, files: Files, via: str | None) -> tuple[Format, SolutionFile]:
    chosen = [find_format(via)] if via else formats()
    kinds = [(each, kind) for each in chosen for kind in each.solutions]
    if not kinds:
        raise misuse(f"no plugin reads the solutions of {via} models")
    sample = sample_of(path, files)
    scores = [load(kind.sniffer)(sample) for _, kind in kinds]
    if max(scores) > 0:
        return kinds[scores.index(max(scores))]
    hint = "these are read: " + "; ".join(dict.fromkeys(kind.title for _, kind in kinds))
    message = "this is not a solution file" + (f" of {via} models" if via else "")
    if not sample.head:
        message = "this is a folder, not a solution file" if path.is_dir() else "the file is empty"
    raise InvalidInputError.of(codes.BAD_SOLUTION, message, Place(str(path)), hint)


class _Reading:
    """One solution file, from which one problem is answered, or each part of a study."""

    def __init__(
        self,
        path: Path,
        format: Format,
        kind: SolutionFile,
        via: str | None,
        files: Files,
        log: Log,
        writing: Mapping[str, Any],
    ) -> None:
        self._format, self._kind, self._log, self._writing = format, kind, log, writing
        shared: dict[object, object] = {}
        self._blank: Callable[[System], Answer] = lambda system: Answer(
            path, system, compile_system(system), files, log, via=via, shared=shared
        )
        self._verdict = Verdict()

    def solution(self, system: System) -> Solution:
        if system.format != self._format.name:
            system.require_problem()
        found = solve_in_parts(system, self._parts) or self._accepted(self._answer(system))
        status, facts = judged(self._verdict, self._log)
        return replace(found, status=status, details={**found.details, **facts})

    def _parts(self, systems: Sequence[System]) -> list[Solution]:
        """A solver of parts goes on only from an optimum, and the verdict is given at the end."""
        answers = (self._filled(each, is_part=True) for each in systems)
        return [replace(self._accepted(each), status="optimal") for each in answers]

    def _accepted(self, answer: Answer) -> Solution:
        solution, verdict = accept(answer)
        self._verdict = self._verdict.joined(verdict)
        return solution

    def _filled(self, system: System, is_part: bool = False) -> Answer:
        answer = self._blank(system)
        answer.is_part = is_part
        load(self._kind.reader)(answer.path, answer)
        if np.isinf(answer.primal).any() or np.isinf(answer.duals).any():
            raise answer.fault("the file has a value that is infinite")
        if answer.problem.column_count and np.isnan(answer.primal).all():
            raise answer.foreign("it has a value for none of its variables")
        return answer

    def _answer(self, system: System) -> Answer:
        """A model in the tool's own format was solved as it is, or as energyconv rewrote it."""
        if self._kind.any_model:
            return self._filled(system)
        if system.format != self._format.name or self._writing["form"] != "auto":
            return self._through_conversion(system)
        try:
            return self._filled(system)
        except InvalidInputError:
            with suppress(EnergyconvError):
                return self._through_conversion(system)
            raise

    def _through_conversion(self, system: System) -> Answer:
        from energyconv.pipeline.carrying import carry_home
        from energyconv.pipeline.converting import write

        format = self._format
        with TemporaryDirectory() as folder:
            target = Path(folder, f"model{format.output_suffix}")
            report = write(system, target, format=format.name, **self._writing)
            theirs = self._filled(load_system(target, format.name, {}))
        carry_home(theirs, report, ours := self._blank(system))
        return ours
