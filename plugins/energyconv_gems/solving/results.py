"""Write a solution as the GEMS simulation table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from energyconv.compile.problem import Block
from energyconv.compile.solved import Solved
from energyconv.io.staging import Staging
from energyconv.ir import System
from energyconv.ir.analysis import Varies, port_varies, varies
from energyconv.ir.flat import Floats
from energyconv.solving.results import save_csv, save_parquet
from energyconv.solving.solution import Solution

_INDICES = ["absolute_time_index", "block_time_index", "scenario_index"]
_COLUMNS = ["block", "component", "output", *_INDICES, "value", "basis_status"]


def write_simulation_table(solution: Solution, output: Staging) -> None:
    """Write variables, extra outputs and each block's objective, as CSV or as Parquet."""
    counts: Counter[tuple[int, ...]] = Counter()
    frames = []
    for part in solution.parts or (solution,):
        scenarios = part.system.scenarios.ids
        frames += [frame.assign(block=counts[scenarios]) for frame in _frames(part)]
        counts[scenarios] += 1
    table = pd.concat(frames, ignore_index=True).reindex(columns=_COLUMNS)
    table = table.astype({**dict.fromkeys(_INDICES, "Int64"), "basis_status": "string"})
    save = save_parquet if output.target.suffix.lower() == ".parquet" else save_csv
    save(table, output)


def _frames(part: Solution) -> Iterator[pd.DataFrame]:
    if part.problem is not None and part.primal is not None:
        for block in part.problem.columns:
            model = part.system.elements[block.nodes[0]].model
            by_scenario = block.names is None and model.variable[block.name].by_scenario
            yield _frame(part, block, part.primal[block.span], by_scenario)
        solved = Solved(part.system, part.problem, part.primal, part.duals, part.reduced_costs)
        for block, values in solved.outputs():
            if len(block):
                yield _frame(part, block, values, _output_by_scenario(part.system, block))
    yield pd.DataFrame({"output": ["objective-value"], "value": [part.objective]})


def _output_by_scenario(system: System, block: Block) -> bool:
    element = system.elements[block.nodes[block.node[0]]]
    output = next(each for each in element.model.outputs if each.name == block.name)
    axes = varies(output.expression, element.model, port_varies(system, element))
    return bool(axes & Varies.SCENARIO)


def _frame(part: Solution, block: Block, values: Floats, by_scenario: bool) -> pd.DataFrame:
    """An index that does not apply is left out. The entries of a vector count as steps."""
    system = part.system
    columns: dict[str, object] = {
        "component": np.array(block.nodes, dtype=object)[block.node],
        "output": block.name if block.names is None else list(block.names),
        "value": values + 0.0,
    }
    if (position := block.index if block.step is None else block.step) is not None:
        columns["absolute_time_index"] = system.horizon.first + position
        columns["block_time_index"] = position
    if by_scenario:
        ids = np.array(system.scenarios.ids)
        columns["scenario_index"] = ids[0 if block.scenario is None else block.scenario]
    return pd.DataFrame(columns)
