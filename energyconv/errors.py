"""The exceptions that energyconv raises. Each carries its diagnostics."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Self

from energyconv.codes import BAD_OPTION
from energyconv.diagnostics import Code, Diagnostic, Log, Place, Severity, suggest

__all__ = [
    "CannotHoldError",
    "CheckFailedError",
    "EnergyconvError",
    "InvalidInputError",
    "OutputError",
    "UsageError",
    "collecting",
]


class EnergyconvError(Exception):
    """Base of every error that input, options or the machine can cause."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    @classmethod
    def of(
        cls, code: Code, message: str, place: Place | None = None, hint: str | None = None
    ) -> Self:
        """Make an error that has one diagnostic."""
        return cls([Diagnostic.error(code, message, place, hint)])

    @classmethod
    def check(cls, log: Log) -> None:
        """Raise if the log holds an error."""
        if log.errors:
            raise cls(log)

    def __str__(self) -> str:
        errors = [entry for entry in self.diagnostics if entry.severity is Severity.ERROR]
        return "\n".join(str(entry) for entry in errors or self.diagnostics)


class InvalidInputError(EnergyconvError):
    """The input is wrong, unreadable or past a limit."""


class UsageError(EnergyconvError):
    """The options are wrong, whatever the input holds."""


class CannotHoldError(EnergyconvError):
    """The model is valid, and the target format or the solver has no form for it."""


class CheckFailedError(EnergyconvError):
    """`verify` or `strict` found a reason to stop."""


class OutputError(EnergyconvError):
    """The output could not be written. Earlier output is intact."""


def misuse(message: str, hint: str | None = None) -> UsageError:
    return UsageError.of(BAD_OPTION, message, hint=hint)


def unknown_choice(kind: str, name: str, known: Collection[str]) -> UsageError:
    """Make the error for a name that is none of a few, such as that of a format."""
    hint = suggest(name, known) or f"the {kind}s are {', '.join(known)}"
    return misuse(f"there is no {kind} called '{name}'", hint)


@contextmanager
def collecting(log: Log) -> Iterator[None]:
    """Move an `InvalidInputError` raised in the block into the log, and carry on."""
    try:
        yield
    except InvalidInputError as error:
        log.extend(error.diagnostics)
