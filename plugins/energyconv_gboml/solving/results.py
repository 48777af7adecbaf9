"""Results in the layouts that the `gboml` command writes: `--json`, `--row_csv` and `--col_csv`."""

from __future__ import annotations

import csv
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from energyconv.io.staging import Staging
from energyconv.ir import Node, Shape, Value
from energyconv.solving.solution import Solution
from energyconv_gboml.document.layout import GLOBAL, layout_of

_VERSION = "0.1.10"
"""The release of gboml whose layout this is."""
_FORMULA_STARTS = tuple("=+-@\t\r\n")
Series = dict[str, list[float]]


def write_json(solution: Solution, output: Staging) -> None:
    results, system = _Results(solution), solution.system
    nodes, hyperedges = results.description(None)
    document = {
        "version": _VERSION,
        "model": {
            "horizon": system.horizon.steps,
            "number_nodes": len(nodes),
            "global_parameters": _listed(system.globals),
            "nodes": nodes,
            "hyperedges": hyperedges,
        },
        "solver": {"name": solution.details.get("solver", "highs"), "status": solution.status},
        "solution": {
            "status": solution.status,
            "objective": solution.objective,
            "elements": results.elements(None),
        },
    }
    output.file().write_text(json.dumps(document) + "\n", encoding="utf-8")


def write_rows(solution: Solution, output: Staging) -> None:
    _write_csv(([name, *values] for name, values in _Results(solution).series()), output)


def write_columns(solution: Solution, output: Staging) -> None:
    columns = ([name, *values] for name, values in _Results(solution).series())
    _write_csv(zip_longest(*columns), output)


def _write_csv(rows: Iterable[Iterable[object]], output: Staging) -> None:
    with output.file().open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


class _Results:
    """With several scenarios, a series that has one for each is called `name_s0`, `name_s1`..."""

    def __init__(self, solution: Solution) -> None:
        self._system = system = solution.system
        self._variables: dict[str, Series] = {name: {} for name in system.elements}
        self._costs: Counter[tuple[str, str]] = Counter()
        self._rows: Counter[str] = Counter()
        self._children: dict[str | None, list[Node]] = {}
        for element in system.elements.values():
            parent = element.parent if element.parent in system.elements else None
            self._children.setdefault(parent, []).append(element)
        self._edges = {
            edge.name for edge in system.hyperedges if edge.model and not edge.model.variables
        }
        self._gather_values(solution)
        self._count_rows(solution)

    def _gather_values(self, solution: Solution) -> None:
        frame = solution.to_frame()
        frame = frame[frame["kind"].isin(["variable", "cost"])].fillna({"scenario": -1})
        values = frame["value"].to_numpy()
        groups: Any = frame.groupby(["kind", "node", "name", "scenario"], sort=False).indices
        in_order = sorted(groups.items(), key=lambda pair: pair[1][0])
        for (kind, node, name, scenario), rows in in_order:
            if kind == "cost":
                self._costs[node, name] += values[rows].sum()
                continue
            vector = self._system.elements[node].model.variable.get(name.rpartition("[")[0])
            name = vector.name if vector and vector.shape is Shape.VECTOR else name
            suffix = f"_s{scenario}" if scenario >= 0 and len(self._system.scenarios) > 1 else ""
            self._variables[node].setdefault(name + suffix, []).extend(values[rows].tolist())

    def _count_rows(self, solution: Solution) -> None:
        for part in solution.parts or (solution,):
            for block in part.problem.rows if part.problem else ():
                counts = np.bincount(block.node).tolist()
                self._rows.update(dict(zip(block.nodes, counts, strict=False)))

    def description(self, parent: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the nodes and the hyperedges within a node, as the JSON's "model" has them."""
        nodes: dict[str, Any] = {}
        edges: dict[str, Any] = {}
        for name, element in self._members(parent):
            parameters, model = self._parameters(element), element.model
            facts: dict[str, Any] = {
                "number_parameters": len(parameters),
                "number_constraints": len(model.constraints),
                "number_expanded_constraints": self._rows[element.name],
                "parameters": parameters,
            }
            if element.name in self._edges:
                edges[name] = facts
                continue
            variables = list(self._variables[element.name])
            facts |= {
                "number_variables": len(variables),
                "number_objectives": len(model.costs),
                "variables": variables,
            }
            sub_nodes, sub_edges = self.description(element.name)
            nodes[name] = facts | _not_empty(sub_nodes=sub_nodes, sub_hyperedges=sub_edges)
        return nodes, edges

    def elements(self, parent: str | None) -> dict[str, Any]:
        found = {}
        for name, element in self._members(parent):
            if element.name in self._edges:
                continue
            objectives: dict[str, Any] = {}
            for label, amount in self._objectives(element):
                if label:
                    objectives.setdefault("named", {})[label] = amount
                else:
                    objectives.setdefault("unnamed", []).append(amount)
            variables = {
                key: {"values": each} for key, each in self._variables[element.name].items()
            }
            optional = _not_empty(objectives=objectives, sub_elements=self.elements(element.name))
            found[name] = {"variables": variables} | optional
        return found

    def series(self) -> Iterator[tuple[str, list[float]]]:
        yield from _prefixed(GLOBAL, _listed(self._system.globals).items())
        yield from self._series_within(None)

    def _series_within(self, parent: str | None) -> Iterator[tuple[str, list[float]]]:
        for _, element in self._members(parent):
            objectives = (
                (label or "unnamed_objective", [amount])
                for label, amount in self._objectives(element)
            )
            own = (
                *self._variables[element.name].items(),
                *self._parameters(element).items(),
                *objectives,
            )
            yield from _prefixed(element.name, own)
            yield from self._series_within(element.name)

    def _members(self, parent: str | None) -> Iterator[tuple[str, Node]]:
        for element in self._children.get(parent, ()):
            yield element.name.removeprefix(f"{parent}.") if parent else element.name, element

    def _objectives(self, element: Node) -> Iterator[tuple[str | None, float]]:
        """Yield each objective's name, if it has one, and its value in its own sense."""
        style = layout_of(element).style
        names = ["objective"] if element.model.flat else [cost.name for cost in element.model.costs]
        unnamed = {cost.name for cost in element.model.costs if not cost.named}
        for name in names:
            amount = float(self._costs[element.name, name])
            yield (
                None if name in unnamed else name,
                0.0 - amount if name in style.maximised else amount,
            )

    def _parameters(self, element: Node) -> Series:
        borrowed = layout_of(element).borrowed or ()
        return _listed({k: value for k, value in element.data.items() if k not in borrowed})


def _not_empty(**entries: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _listed(data: Mapping[str, Value]) -> Series:
    return {name: np.ravel(value).tolist() for name, value in data.items()}


def _prefixed(
    owner: str, series: Iterable[tuple[str, list[float]]]
) -> Iterator[tuple[str, list[float]]]:
    """A name that a spreadsheet would run as a formula gets an apostrophe in front."""
    guard = "'" if owner.lstrip(" ").startswith(_FORMULA_STARTS) else ""
    return ((f"{guard}{owner}.{name}", values) for name, values in series)
