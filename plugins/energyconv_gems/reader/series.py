"""Read data series and the scenario builder, and cut out what the horizon needs."""

from __future__ import annotations

import re
from functools import cached_property
from pathlib import Path

import numpy as np

from energyconv import codes as shared
from energyconv.diagnostics import listing
from energyconv.errors import InvalidInputError
from energyconv.io.series import parse_table
from energyconv.io.yaml_tree import YamlNode
from energyconv.ir import Horizon, Value
from energyconv.ir.flat import Floats
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.antares import INFINITY
from energyconv_gems.document.attachments import Series
from energyconv_gems.document.keywords import BUILDER_FILE
from energyconv_gems.reader.layout import names_in
from energyconv_gems.reader.records import Source
from energyconv_gems.reader.scenario_builder import find_builder, read_builder

_SUFFIXES = (".txt", ".tsv", ".csv")
_NOT_TABULAR = re.compile(r"[,;\"]|[0-9.] +[-+0-9.]|\A\s*(?!inf)[^-+0-9.\s]")
"""Shows other separators than tabs, or a heading."""


class SeriesFolder:
    """The data of a system. Each file is read once."""

    def __init__(self, folder: Path, system: Source, context: ReadContext) -> None:
        self._folder, self._system, self._context = folder, system, context
        self._listings: dict[Path, dict[str, list[str]]] = {}
        self._tables: dict[tuple[str, bool], Floats] = {}
        path = find_builder(folder, context)
        self.builder = read_builder(path, context) if path else {}
        self._builder_name = path.name if path else BUILDER_FILE
        self._groups = {name.upper(): name for name in reversed(self.builder)}

    def find(self, name: str, node: YamlNode) -> Path | None:
        """Return the file of a series. The case of its extension does not matter."""
        folder, stem = self._folder, name
        if not name.isidentifier():
            path = self._context.files.refer(folder, name, node.place)
            folder, stem = path.parent, path.name
        files = self._listing(folder)
        for suffix in (*_SUFFIXES, "") if stem.lower().endswith(_SUFFIXES) else _SUFFIXES:
            for found in files.get((stem + suffix).lower(), ()):
                if found.startswith(stem):
                    return folder / found
                # Whether the case of the rest matters is for the file system to say.
                if (path := folder / (stem + suffix)).exists():
                    return path
        return None

    def table(self, name: str, node: YamlNode, *, one_column: bool) -> Floats:
        """Return the whole file of a series."""
        if (name, one_column) not in self._tables:
            self._tables[name, one_column] = self._read_table(name, node, one_column)
        return self._tables[name, one_column]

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
            raise _shape_error(series, f"has {width} columns, and is not scenario-dependent", node)
        if not series.by_step and rows > 1:
            raise _shape_error(series, f"has {rows} rows, and is not time-dependent", node)
        if series.by_step and rows < end:
            raise _shape_error(series, f"has {rows} rows, and step {end - 1} needs {end}", node)
        table = table[horizon.first : end] if series.by_step else table
        if not series.by_scenario:
            return table[:, 0]
        columns = self._columns(series, group, scenarios, node)
        if max(columns) >= width:
            scenario = scenarios[columns.index(max(columns))]
            fault = f"has no column {max(columns) + 1}, which scenario {scenario} needs"
            raise _shape_error(series, fault, node)
        if len(columns) > 1:
            return table[:, columns]
        return table[:, columns[0]] if series.by_step else float(table[0, columns[0]])

    def group_named(self, group: str | None) -> str | None:
        """Return a group as the builder spells it: Antares modeler ignores the case."""
        if not group or group in self.builder:
            return group or None
        return self._groups.get(group.upper(), group)

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        """Return the names in a folder, by their lower-case form."""
        if folder not in self._listings:
            files = self._listings.setdefault(folder, {})
            for name in reversed(names_in(folder)):
                files.setdefault(name.lower(), []).append(name)
        return self._listings[folder]

    @cached_property
    def _stems(self) -> list[str]:
        return [Path(name).stem for name in names_in(self._folder)]

    def _read_table(self, name: str, node: YamlNode, one_column: bool) -> Floats:
        path, place, log = self.find(name, node), node.place, self._context.log
        if path is None:
            hint = self._system.suggest(name, self._stems) or "--series names another folder"
            message = f"there is no series '{name}' (.tsv, .txt or .csv) in '{self._folder}'"
            raise InvalidInputError.of(codes.MISSING, message, place, hint)
        text = self._context.files.read_text(path, log, place)
        table = parse_table(text, str(path), log, one_column=one_column)
        table = np.where(np.abs(table) == INFINITY, np.copysign(np.inf, table), table)
        if self._system.checking and path.suffix != ".txt" and _NOT_TABULAR.search(text):
            self._system.not_for_antares(
                "a series with a heading, or other separators than tabs", place
            )
        if path.name.endswith(".csv"):
            self._system.not_for_gemspy("GemsPy reads no .csv series", place, "use .tsv")
        elif path.name.endswith(".txt"):
            self._system.not_for_antares(".txt series", place)
        if "." in name and path.stem == name:
            self._system.not_for_gemspy("GemsPy cuts a series id at its last dot", place)
        return table

    def _columns(
        self, series: Series, group: str | None, scenarios: tuple[int, ...], node: YamlNode
    ) -> list[int]:
        if group is None:
            if scenarios != (0,):
                what = "a column for each scenario unless there is a scenario group"
                self._system.not_for_antares(what, node.place)
            return list(scenarios)
        if group not in self.builder:
            message = f"scenario group '{group}' is not in {self._builder_name}"
            # Systems from before the scenario builder name groups too, and start at column 1.
            predates_builder = not self.builder and scenarios == (0,)
            if len(scenarios) > 1 or (series.table.shape[1] > 1 and not predates_builder):
                hint = self._system.suggest(group, self.builder)
                raise InvalidInputError.of(codes.SCENARIO_BUILDER, message, node.place, hint)
            hint = "the first column is used; GemsPy refuses this"
            self._context.log.warn(shared.PORTABILITY, message, node.place, hint)
            return [0]
        if absent := [str(each) for each in scenarios if each not in self.builder[group]]:
            message = f"{self._builder_name} gives group '{group}' no column for {listing(absent)}"
            raise InvalidInputError.of(codes.SCENARIO_BUILDER, message, node.place)
        return [self.builder[group][each] for each in scenarios]


def _shape_error(series: Series, fault: str, node: YamlNode) -> InvalidInputError:
    return InvalidInputError.of(codes.SERIES_SHAPE, f"series '{series.id}' {fault}", node.place)
