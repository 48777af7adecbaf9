"""Operators that validate, convert and solve a model.

A fault of the model or of the options fails the task at once, since another try cannot help. A
fault of the storage or of the solver's run is raised as it is, so the task's retries apply.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from airflow.sdk import BaseOperator
from airflow.sdk.exceptions import AirflowFailException

import energyconv
from energyconv.diagnostics import Diagnostic, Severity
from energyconv.errors import CheckFailedError, EnergyconvError, InvalidInputError, OutputError
from energyconv_airflow.storage import Workspace, is_remote

__all__ = ["ConvertOperator", "SolveOperator", "ValidateOperator"]

Result = TypeVar("Result")


class _ModelOperator(BaseOperator):  # type: ignore[misc]
    template_fields: Sequence[str] = ("source", "source_folder", "options", "storage_options")

    def __init__(
        self,
        *,
        source: str,
        source_folder: str | None = None,
        options: Mapping[str, Any] | None = None,
        storage_options: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.source = source
        self.source_folder = source_folder
        self.options = options
        self.storage_options = storage_options

    def execute(self, context: Any) -> dict[str, object]:
        with tempfile.TemporaryDirectory() as scratch:
            workspace = Workspace(Path(scratch).resolve(), self.storage_options or {})
            try:
                return {"source": str(self.source), **self._work(workspace)}
            except OutputError:
                raise
            except EnergyconvError as error:
                self._report(workspace, error.diagnostics)
                raise AirflowFailException(workspace.in_urls(str(error))) from None

    def _work(self, workspace: Workspace) -> dict[str, object]:
        raise NotImplementedError

    def _call(self, workspace: Workspace, function: Callable[..., Result], **fixed: Any) -> Result:
        """Call a function of energyconv on a local copy of the model, and upload its output."""
        source = str(self.source)
        keywords = {"root": workspace.root_of(source), **(self.options or {}), **fixed}
        if self.source_folder:
            workspace.fetch(str(self.source_folder))
        local = workspace.fetch(source)
        try:
            workspace.mark()
            result = function(local, **keywords)
        except InvalidInputError:
            if self.source_folder or not is_remote(source) or not local.is_file():
                raise
            # The model may refer to files beside it, or be the system file of a GEMS study.
            workspace.fetch(source.rsplit("/", 2 if local.parent.name == "input" else 1)[0])
            workspace.mark()
            result = function(local, **keywords)
        workspace.publish()
        return result

    def _report(self, workspace: Workspace, diagnostics: Iterable[Diagnostic]) -> int:
        """Log diagnostics, and return the number of warnings."""
        warnings = 0
        for each in diagnostics:
            log = self.log.error if each.severity is Severity.ERROR else self.log.warning
            log("%s", workspace.in_urls(str(each)))
            warnings += each.severity is Severity.WARNING
        return warnings


class ValidateOperator(_ModelOperator):
    """Fail if `source` is not valid. `options` are keywords of `energyconv.validate`."""

    def _work(self, workspace: Workspace) -> dict[str, object]:
        def validate(path: Path, **keywords: Any) -> Iterable[Diagnostic]:
            found = energyconv.validate(path, **keywords)
            if not found.ok:
                invalid = any(each.severity is Severity.ERROR for each in found.diagnostics)
                raise (InvalidInputError if invalid else CheckFailedError)(found.diagnostics)
            return found.diagnostics

        return {"warnings": self._report(workspace, self._call(workspace, validate))}


class ConvertOperator(_ModelOperator):
    """Convert `source` to `target`. `options` are keywords of `energyconv.convert`.

    So that a retry is safe, a target folder is written as with `force`, unless `options` says no.
    """

    template_fields = (*_ModelOperator.template_fields, "target", "target_format")

    def __init__(self, *, target: str, target_format: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.target = target
        self.target_format = target_format

    def _work(self, workspace: Workspace) -> dict[str, object]:
        options = self.options or {}
        # A final slash asks for a folder, and a `Path` forgets it.
        slash = "/" if str(self.target).endswith("/") else ""
        report = self._call(
            workspace,
            energyconv.convert,
            target=f"{workspace.output(str(self.target))}{slash}",
            target_format=self.target_format or options.get("target_format"),
            force=options.get("force", True),
            report=options.get("report") and workspace.output(str(options["report"])),
        )
        return {
            "target": str(self.target),
            "format": report.target_format,
            "form": report.form,
            "objective_sign": report.objective_sign,
            "objective_offset": report.objective_offset,
            "losses": len(report.losses),
            "warnings": self._report(workspace, report.diagnostics),
        }


class SolveOperator(_ModelOperator):
    """Solve `source`, with the results in `out`. `options` are keywords of `energyconv.solve`.

    Without a proven optimum the task fails, unless `require_optimal` is false.
    """

    template_fields = (*_ModelOperator.template_fields, "out")

    def __init__(
        self, *, out: str | None = None, require_optimal: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.out = out
        self.require_optimal = require_optimal

    def _work(self, workspace: Workspace) -> dict[str, object]:
        options = self.options or {}
        out, html = self.out or options.get("out"), options.get("html")
        solution = self._call(
            workspace,
            energyconv.solve,
            out=out and workspace.output(str(out)),
            html=html and workspace.output(str(html)),
        )
        warnings = self._report(workspace, solution.diagnostics)
        if self.require_optimal and solution.status != "optimal":
            hopeless = solution.status in ("infeasible", "unbounded")
            message = f"{self.source} has no proven optimum: {solution.status}"
            raise (AirflowFailException if hopeless else RuntimeError)(message)
        return {
            "status": solution.status,
            "objective": solution.objective,
            "out": None if solution.objective is None else out and str(out),
            "warnings": warnings,
        }
