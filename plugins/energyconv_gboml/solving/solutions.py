"""Read the JSON that `gboml --json` writes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from energyconv.reading import Sample

if TYPE_CHECKING:
    from energyconv.ir.flat import Floats
    from energyconv.solving.answer import Answer

_START = re.compile(r'\s*\{.*"(?:number_nodes|global_parameters|elements)"\s*:', re.S)


def sniff(sample: Sample) -> int:
    return 100 if _START.match(sample.text.lstrip("\ufeff")) else 0


def read(path: Path, answer: Answer) -> None:
    answer.objective, variables = answer.once(_solution)
    for node, name, values in variables:
        columns = answer.columns(node, name)
        if columns is None and len(values):
            raise answer.foreign(f"the model has no variable '{name}' of '{node}'")
        if columns is not None and columns.size != len(values):
            fact = f"'{name}' of '{node}' has {len(values):,} values, not {columns.size:,}"
            raise answer.foreign(fact)
        if columns is not None:
            answer.give(columns.ravel(), values)
    if (unlisted := np.isnan(answer.primal)).any():
        raise answer.lacking(unlisted)


def _solution(answer: Answer) -> tuple[float | None, list[tuple[str, str, Floats]]]:
    try:
        solution = json.loads(answer.files.read_text(answer.path, answer.log))["solution"]
        if not solution.get("elements"):
            status = solution.get("status")
            raise answer.fault(f"the file holds no solution: its status is '{status}'")
        objective = None if solution.get("objective") is None else float(solution["objective"])
        return objective, list(_variables(solution["elements"], ""))
    except json.JSONDecodeError as error:
        raise answer.fault(f"the JSON is damaged or cut short: {error.msg}", error.lineno) from None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError) as error:
        raise answer.fault(f"the JSON is not as gboml writes it: {error!r}") from None


def _variables(elements: dict[str, Any], prefix: str) -> Iterator[tuple[str, str, Floats]]:
    for name, element in elements.items():
        for variable, facts in element.get("variables", {}).items():
            yield prefix + name, variable, np.array(facts["values"], dtype=float).ravel()
        yield from _variables(element.get("sub_elements", {}), f"{prefix}{name}.")
