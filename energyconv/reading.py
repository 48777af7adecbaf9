"""What a sniffer and a reader are given."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from energyconv.diagnostics import Log
from energyconv.io.files import Files
from energyconv.progress import report_progress

if TYPE_CHECKING:
    from energyconv.io.table import Table
    from energyconv.ir import Horizon, Value

__all__ = ["Files", "ReadContext", "Sample"]


class Sample(NamedTuple):
    """The start of an input, with gzip undone: as bytes and decoded. Empty for a folder."""

    path: Path
    head: bytes
    text: str


@dataclass(frozen=True)
class Factor:
    """A setting that multiplies the value that is there."""

    number: float


def has_wildcard(key: str) -> bool:
    return "*" in key or "?" in key


def matching(pattern: str, keys: Iterable[str]) -> list[str]:
    return list(filter(re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match, keys))


@dataclass(eq=False)
class ReadContext:
    """A reader logs every problem that it finds; the core raises if any is an error.

    `options` has the format's own options that were given, by name. `steps`, `scenarios` and
    `settings` (`"NODE.PARAM"` to a value) are applied to the system after reading, except those
    that the reader applies to the source itself, and removes with a `take_` method. A reader that
    adds the `added_scenarios` sets that to `None`.

    With `checking`, the input is being validated, so slow advisory checks are worth making.
    Without `wants_problem`, nothing will be solved or taken to another format, so a reader that
    refines its equations by solving them need not.
    """

    log: Log = field(default_factory=Log)
    files: Files = field(default_factory=Files)
    options: Mapping[str, Any] = field(default_factory=dict)
    steps: range | None = None
    scenarios: tuple[int, ...] | None = None
    settings: dict[str, Value] = field(default_factory=dict)
    checking: bool = False
    wants_problem: bool = True
    dated: dict[str, Table] = field(default_factory=dict)
    patterns: dict[str, Value | Factor] = field(default_factory=dict)
    added_scenarios: int | None = None

    def take_matches(self, keys: Iterable[str], *, wide: bool = True) -> dict[str, Value | Factor]:
        """Return what the settings with a wildcard or a factor give to these `NODE.PARAM`.

        Those that match any are removed from `patterns`; one with a column for each scenario only
        if `wide`. Where two names stand for one thing, the later in the result counts.
        """
        found: dict[str, Value | Factor] = {}
        keys = list(keys) if self.patterns else []
        for pattern in sorted(self.patterns, key=has_wildcard, reverse=True):
            value = self.patterns[pattern]
            for key in matching(pattern, keys) if wide or getattr(value, "ndim", 0) < 2 else ():
                found.pop(key, None)
                found[key] = self.patterns.pop(pattern, value)
        return found

    def align_settings(self, horizon: Horizon) -> None:
        """Cut the settings whose rows are `dated` to the kept steps, if those have dates too.

        A reader that knows the dates calls this before it takes a setting.
        """
        from energyconv.io.alignment import rows_for
        from energyconv.io.table import warn_of_uneven_rows

        while self.dated:
            key, table = self.dated.popitem()
            if horizon.times is None:
                warn_of_uneven_rows(table, self.log)
            elif key in (holder := self.patterns if key in self.patterns else self.settings):
                rows = table.values[rows_for(table, horizon, f"--set {key}")]
                holder[key] = rows if rows.shape[1] > 1 else rows[:, 0]

    def progress(self, text: str) -> None:
        """Say how far a slow reading is."""
        report_progress(text)

    def take_steps(self) -> range | None:
        """Return the positions of the steps to keep, counted from 0."""
        steps, self.steps = self.steps, None
        return steps

    def take_scenarios(self) -> tuple[int, ...] | None:
        """Return the scenarios to keep, numbered as the source numbers them."""
        scenarios, self.scenarios = self.scenarios, None
        return scenarios

    def take_setting(self, key: str) -> Value | None:
        return self.settings.pop(key, None)
