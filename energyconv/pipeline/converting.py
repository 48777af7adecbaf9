"""Write a system, and convert a file."""

from __future__ import annotations

import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, get_args

from energyconv import codes
from energyconv.diagnostics import Log, Severity
from energyconv.errors import CannotHoldError, CheckFailedError, misuse
from energyconv.io.staging import staged
from energyconv.ir import System
from energyconv.pipeline.fidelity import fit
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted, options_of, typed
from energyconv.pipeline.targets import (
    check_file_name,
    check_output_name,
    names_folder,
    output_format,
)
from energyconv.plugin import Format, load
from energyconv.registry import find_format
from energyconv.writing import Form, Report, WriteContext


def convert(
    source: PathLike | System,
    target: PathLike,
    *,
    source_format: str | None = None,
    target_format: str | None = None,
    form: Form = "auto",
    verify: bool = False,
    strict: bool = False,
    allow_loss: bool = False,
    force: bool = False,
    report: PathLike | None = None,
    **options: Any,
) -> Report:
    """Convert a model, as `energyconv convert` does. On any error the target is left as it was."""
    verify, strict = typed("verify", verify, bool), typed("strict", strict, bool)
    allow_loss, force = typed("allow_loss", allow_loss, bool), typed("force", force, bool)
    format = _writable(target, target_format, form)
    if report is not None:
        _check_report_name(report, target)
    log = Log()
    with accepted(options, "read", "write") as given, keeping(log):
        own = options_of(format, "write", given)
        system = load_system(source, source_format, given, target=format.name)
        log.extend(system.warnings)
        result = Report(system.format, format.name, format.forms[0])
        with ExitStack() as stack:
            # The report is staged first and committed last, so a bad name for it stops all.
            json_out = report and stack.enter_context(staged(Path(report), inputs=system.inputs))
            output = stack.enter_context(staged(Path(target), force=force, inputs=system.inputs))
            _run_writer(system, format, WriteContext(output, form, allow_loss, own, log, result))
            if names_folder(target) and not output.written.is_dir():
                message = f"'{target}' names a folder, and {format.name} is written as a file"
                raise misuse(message, "add the name of the file")
            if verify:
                from energyconv.comparison.verification import verify_output

                written = load_system(output.written, format.name, {}, target=system.format)
                result.verification = verify_output(system, written, result, log)
            if strict:
                _stop_on_warnings(log)
            result.diagnostics = tuple(log)
            if json_out:
                text = json.dumps(result.to_json(), indent=2)
                json_out.file().write_text(f"{text}\n", encoding="utf-8")
    return result


def write(system: System, path: PathLike, *, format: str | None = None, **options: Any) -> Report:
    """Write a system. `options` are those of `convert`."""
    return convert(system, path, **{"target_format": format, **options})


def _writable(path: PathLike, name: str | None, form: str) -> Format:
    check_output_name(path)
    format = find_format(name) if name else output_format(path)
    if format.writer is None:
        raise misuse(f"{format.name} can be read but not written")
    if form not in get_args(Form):
        raise misuse(f"--form is auto, native or generic, not '{form}'")
    if form != "auto" and form not in format.forms:
        raise CannotHoldError.of(codes.CANNOT_HOLD, f"{format.name} has no {form} form")
    return format


def _check_report_name(report: PathLike, target: PathLike) -> None:
    check_file_name(report, "the report")
    if Path(os.path.realpath(report)).is_relative_to(os.path.realpath(target)):
        raise misuse("the report must lie outside the output")


def _run_writer(system: System, format: Format, context: WriteContext) -> None:
    assert format.writer is not None
    system = fit(system, format, context)
    CannotHoldError.check(context.log)
    load(format.writer)(system, context)
    CannotHoldError.check(context.log)


def _stop_on_warnings(log: Log) -> None:
    count = sum(entry.severity is Severity.WARNING for entry in log)
    if count:
        message = f"nothing was written, because --strict allows no warning and there are {count}"
        raise CheckFailedError.of(codes.STRICT, message)
