"""What a writer is given, and the report that it fills in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from energyconv import codes
from energyconv.diagnostics import Diagnostic, Log, Place, listing
from energyconv.io.staging import Staging

__all__ = ["Form", "Loss", "Report", "Staging", "WriteContext"]

Form: TypeAlias = Literal["auto", "native", "generic"]


@dataclass(frozen=True)
class Loss:
    """Something that the output lacks. `bound` limits the error of the optimum, if known."""

    kind: str
    message: str
    nodes: tuple[str, ...] = ()
    changes_optimum: bool = False
    bound: float | None = None

    def to_json(self) -> dict[str, object]:
        return {**vars(self), "nodes": list(self.nodes)}


@dataclass
class Report:
    """What a conversion did: source optimum = `objective_sign` x target optimum + offset.

    `renamed` maps a name in the source (`node`, or `node.name` or `model.name`) to the new one.
    `frozen` lists the inputs that cannot be edited in the output, each as `node.name`,
    `global.name` or `horizon`. `auxiliary` says what each object does that is no component.
    """

    source_format: str | None = None
    target_format: str = ""
    form: Literal["native", "generic"] = "native"
    losses: list[Loss] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    verification: Mapping[str, object] | None = None
    objective_sign: int = 1
    objective_offset: float = 0.0
    diagnostics: tuple[Diagnostic, ...] = ()
    frozen: list[str] = field(default_factory=list)
    auxiliary: dict[str, str] = field(default_factory=dict)

    def to_json(self) -> dict[str, object]:
        return {
            **vars(self),
            "losses": [loss.to_json() for loss in self.losses],
            "diagnostics": [entry.to_json() for entry in self.diagnostics],
        }


@dataclass(eq=False)
class WriteContext:
    """A writer puts files only where `output` says. Nothing appears unless all goes well.

    An error in `log` refuses the conversion once the writer returns, so a writer can name every
    obstacle in one run. It may also raise `CannotHoldError`.
    """

    output: Staging
    form: Form = "auto"
    allow_loss: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    report: Report = field(default_factory=Report)

    def lose(self, kind: str, nodes: Iterable[str] = (), message: str | None = None) -> None:
        """Report that something with no effect on the optimum is left out."""
        names = tuple(dict.fromkeys(nodes))
        owners = f" of {listing(names)}" if names else ""
        message = message or f"{self.report.target_format} has no place for the {kind}{owners}"
        self.report.losses.append(Loss(kind, message, names))
        self.log.warn(codes.LOST, message)

    def approximate(
        self, kind: str, nodes: Iterable[str], message: str, bound: float | None = None
    ) -> None:
        """Report a loss that can change the optimum: a refusal, unless losses are allowed."""
        self.report.losses.append(Loss(kind, message, tuple(nodes), True, bound))
        if self.allow_loss:
            self.log.warn(codes.APPROXIMATION, message)
        else:
            hint = "--allow-loss writes it anyway"
            self.log.error(codes.APPROXIMATION, message, hint=hint)

    def freeze(self, names: Iterable[str], reason: str) -> None:
        """Report inputs that the output holds only as part of fixed numbers, and why."""
        known = set(self.report.frozen)
        if new := [name for name in dict.fromkeys(names) if name not in known]:
            self.report.frozen.extend(new)
            message = f"{listing(new, len(new))} cannot be edited in the output: {reason}"
            self.log.warn(codes.FROZEN, message, hint="edit the source, or convert with --set")

    def auxiliary(self, name: str, purpose: str) -> None:
        """List an object of the output that stands for no component, with what it does."""
        self.report.auxiliary[name] = purpose

    def refuse(self, message: str, place: Place | None = None, hint: str | None = None) -> None:
        """Report a part of the model that has no meaning in the target."""
        self.log.error(codes.CANNOT_HOLD, message, place, hint)

    def flip_sign(self) -> None:
        """Report that a maximisation is written as the minimisation of its negative."""
        self.report.objective_sign = -1
        message = "the output minimises the negated objective, so its optimum has the opposite sign"
        self.log.warn(codes.OBJECTIVE_SIGN, message)
