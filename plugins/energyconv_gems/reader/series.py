"""Read data series and the scenario builder, and cut out what the horizon needs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from energyconv import codes as shared
from energyconv import limits
from energyconv.diagnostics import Place, listing, suggest
from energyconv.errors import InvalidInputError
from energyconv.io.series import parse_table
from energyconv.io.yaml_tree import YamlNode
from energyconv.ir import Horizon, Value
from energyconv.ir.flat import Floats
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.attachments import BUILDER_FILE, Series
from energyconv_gems.reader.layout import listed
from energyconv_gems.reader.records import Source

_SUFFIXES = (".txt", ".tsv", ".csv")
_BUILDER_LINE = re.compile(r"([^,=]+),\s*([0-9]{1,18})\s*=\s*([0-9]{1,18})\s*(#.*)?")


class SeriesFolder:
    """The data of a system. Each file is read once."""

    def __init__(self, folder: Path, system: Source, context: ReadContext) -> None:
        self._folder, self._system, self._context = folder, system, context
        self._listings = {folder: listed(folder)}
        self._tables: dict[tuple[Path, bool], Floats] = {}
        self.builder = self._read_builder(self._listings[folder].get(BUILDER_FILE))

    def find(self, name: str, node: YamlNode) -> Path | None:
        """Return the file of a series. The case of its extension does not matter."""
        path = self._folder / name
        if not name.isidentifier():
            path = self._context.files.refer(self._folder, name, node.place)
        if path.parent not in self._listings:
            self._listings[path.parent] = listed(path.parent)
        entries, stem = self._listings[path.parent], path.name
        suffixes = (*_SUFFIXES, "") if stem.lower().endswith(_SUFFIXES) else _SUFFIXES
        for suffix in suffixes:
            found = entries.get((stem + suffix).lower())
            if found and found.name.startswith(stem):
                return found
            # Names that differ only in case share one entry of the listing.
            if found and found.with_name(stem + suffix).exists():
                return found.with_name(stem + suffix)
        return None

    def table(self, name: str, node: YamlNode, *, one_column: bool) -> Floats:
        path = self.find(name, node)
        if path is None:
            hint = self._system.suggest(name, self._stems) or "--series names another folder"
            message = f"there is no series '{name}' (.tsv, .txt or .csv) in '{self._folder}'"
            raise InvalidInputError.of(codes.MISSING, message, node.place, hint)
        if (path, one_column) not in self._tables:
            log = self._context.log
            text = self._context.files.read_text(path, log, node.place)
            self._tables[path, one_column] = parse_table(
                text, str(path), log, one_column=one_column
            )
            if path.suffix == ".csv":
                self._system.not_for_gemspy("GemsPy reads no .csv series", node.place, "use .tsv")
            elif path.suffix == ".txt":
                self._system.not_for_antares(".txt series", node.place)
            if "." in name and path.stem == name:
                self._system.not_for_gemspy("GemsPy cuts a series id at its last dot", node.place)
        return self._tables[path, one_column]

    def cut(
        self,
        series: Series,
        group: str | None,
        horizon: Horizon,
        scenarios: tuple[int, ...],
        node: YamlNode,
    ) -> Value:
        """Return the rows of the horizon and the columns of the scenarios."""
        table, end = series.table, horizon.first + horizon.steps
        rows, width = table.shape
        if not series.by_scenario and width > 1:
            raise _misfit(series, f"has {width} columns, and is not scenario-dependent", node)
        if not series.by_step and rows > 1:
            raise _misfit(series, f"has {rows} rows, and is not time-dependent", node)
        if series.by_step and rows < end:
            raise _misfit(series, f"has {rows} rows, and step {end - 1} needs {end}", node)
        table = table[horizon.first : end] if series.by_step else table
        if not series.by_scenario:
            return table[:, 0]
        columns = self._columns(series, group, scenarios, node)
        if max(columns) >= width:
            needy = scenarios[columns.index(max(columns))]
            fault = f"has no column {max(columns) + 1}, which scenario {needy} needs"
            raise _misfit(series, fault, node)
        if len(columns) > 1:
            return table[:, columns]
        return table[:, columns[0]] if series.by_step else float(table[0, columns[0]])

    @cached_property
    def _stems(self) -> list[str]:
        return [each.stem for each in self._listings[self._folder].values()]

    def group_named(self, group: str | None) -> str | None:
        """Return a group as the builder spells it: Antares modeler ignores the case."""
        if group is None or group in self.builder:
            return group
        return next((name for name in self.builder if name.upper() == group.upper()), group)

    def _columns(
        self, series: Series, group: str | None, scenarios: tuple[int, ...], node: YamlNode
    ) -> list[int]:
        if group is None:
            if scenarios != (0,):
                what = "a column for each scenario unless there is a scenario group"
                self._system.not_for_antares(what, node.place)
            return list(scenarios)
        if group not in self.builder:
            message = f"scenario group '{group}' is not in {BUILDER_FILE}"
            # Systems from before the scenario builder name groups too, and start at column 1.
            predates_builder = not self.builder and scenarios == (0,)
            if len(scenarios) > 1 or (series.table.shape[1] > 1 and not predates_builder):
                hint = suggest(group, self.builder)
                raise InvalidInputError.of(codes.SCENARIO_BUILDER, message, node.place, hint)
            hint = "the first column is used; GemsPy refuses this"
            self._context.log.warn(shared.PORTABILITY, message, node.place, hint)
            return [0]
        if absent := [str(each) for each in scenarios if each not in self.builder[group]]:
            message = f"{BUILDER_FILE} gives group '{group}' no column for {listing(absent)}"
            raise InvalidInputError.of(codes.SCENARIO_BUILDER, message, node.place)
        return [self.builder[group][each] for each in scenarios]

    def _read_builder(self, path: Path | None) -> Mapping[str, Mapping[int, int]]:
        builder: dict[str, dict[int, int]] = {}
        log = self._context.log
        text = self._context.files.read_text(path, log) if path else ""
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if not line or line.startswith("#"):
                continue
            match, place = _BUILDER_LINE.fullmatch(line), Place(str(path), number, 1)
            if not match or not int(match[3]):
                message = f"'{line[:40]}' is not 'group, scenario = column', with columns from 1"
                log.error(codes.SCENARIO_BUILDER, message, place)
                continue
            group, scenario, column = match[1].strip(), int(match[2]), int(match[3]) - 1
            limits.enforce("scenarios", max(scenario, column) + 1, "the scenario builder", place)
            if builder.setdefault(group, {}).setdefault(scenario, column) != column:
                message = f"group '{group}' has two columns for scenario {scenario}"
                log.error(codes.SCENARIO_BUILDER, message, place)
        return builder


def _misfit(series: Series, fault: str, node: YamlNode) -> InvalidInputError:
    return InvalidInputError.of(codes.SERIES_SHAPE, f"series '{series.id}' {fault}", node.place)
