"""The block resolution modes: each scenario and each block of steps is a problem of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from energyconv.diagnostics import Diagnostic, Log
from energyconv.errors import CannotHoldError
from energyconv.ir import Constraint, Model, Node, Parameter, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.passes.names import Namer
from energyconv.solving.solution import Runner, Solution
from energyconv.transforms.scenarios import select_scenarios
from energyconv.transforms.steps import select_steps
from energyconv_gems import codes
from energyconv_gems.document.attachments import FORMAT, Blocks, study_of


def solve_in_blocks(system: System, runner: Runner) -> Solution | None:
    """Solve a study as its `resolution` says, or return `None` if it is one problem.

    The parts are ordered by scenario, then by block. The objective is the sum over blocks of the
    mean over scenarios; steps that two blocks share count in both.
    """
    study = study_of(system)
    if study is None or study.blocks is None:
        return None
    if others := [each for each in system.obstacles if each.code != codes.BLOCK_MODE.name]:
        raise CannotHoldError(others)
    blocks, whole = study.blocks, replace(system, obstacles=(), warnings=(), caveats=())
    whole = whole.with_document(FORMAT, None)
    spans = _spans(blocks, system.horizon.steps)
    scenarios = [select_scenarios(whole, [number], Log()) for number in system.scenarios.ids]
    if blocks.carry_over:
        parts = _solve_in_sequence(scenarios, spans, blocks, runner)
    else:
        parts = runner([select_steps(each, span, Log()) for each in scenarios for span in spans])
    weight = dict(zip(system.scenarios.ids, system.scenarios.weights, strict=True))
    status = next((part for part in parts if part.status != "optimal"), parts[0]).status
    amounts = (weight[part.system.scenarios.ids[0]] * (part.objective or 0.0) for part in parts)
    diagnostics = (
        *system.warnings,
        *system.caveats,
        *(d for part in parts for d in part.diagnostics),
    )
    return Solution(
        status,
        sum(amounts) if status == "optimal" else None,
        system,
        parts=tuple(parts),
        details={"blocks": len(spans)},
        diagnostics=(*dict.fromkeys(diagnostics), *_unsolved_step_warning(system, spans)),
    )


def _spans(blocks: Blocks, steps: int) -> list[range]:
    # In sequential mode GemsPy starts no block at the last step.
    last_start = max(steps - 1, 1) if blocks.sequential else steps
    starts = range(0, last_start, blocks.length - blocks.overlap)
    return [range(start, min(start + blocks.length, steps)) for start in starts]


def _unsolved_step_warning(system: System, spans: Sequence[range]) -> list[Diagnostic]:
    if spans[-1].stop == system.horizon.steps:
        return []
    step = system.horizon.first + spans[-1].stop
    message = (
        f"step {step} is in no block: like GemsPy, sequential mode starts none at the last step"
    )
    hint = "change block-length, or use parallel-subproblems"
    return [Diagnostic.warning(codes.BAD_SCOPE, message, system.obstacles[0].place, hint)]


def _solve_in_sequence(
    scenarios: Sequence[System], spans: Sequence[range], blocks: Blocks, runner: Runner
) -> list[Solution]:
    """Solve block after block, with the scenarios side by side, until one has no optimum."""
    rounds: list[list[Solution]] = []
    for span in spans:
        systems = [select_steps(each, span, Log()) for each in scenarios]
        if rounds:
            systems = [
                _with_carry_over(*pair, blocks) for pair in zip(systems, rounds[-1], strict=True)
            ]
        rounds.append(runner(systems))
        if any(part.status != "optimal" for part in rounds[-1]):
            break
    return [part for by_block in zip(*rounds, strict=True) for part in by_block]


def _with_carry_over(system: System, before: Solution, blocks: Blocks) -> System:
    """Make the first steps of every time-dependent variable repeat the block before."""
    start = blocks.length - blocks.overlap
    count = min(blocks.carry_over, before.system.horizon.steps - start, system.horizon.steps)
    early = ex.Compare(ex.Step(), "<", ex.Number(float(count)))
    pins: dict[Model, dict[str, str]] = {}

    def with_pins(model: Model) -> Model:
        namer = Namer(str, model.names)
        timed = [each.name for each in model.variables if each.shape is Shape.STEP]
        names = {name: namer.claim(f"{name}_carried_over") for name in timed}
        rows = (
            Constraint(pin, ex.VariableRef(name), "==", ex.ParameterRef(pin), where=early)
            for name, pin in names.items()
        )
        model = replace(
            model,
            parameters=(*model.parameters, *(Parameter(pin, Shape.STEP) for pin in names.values())),
            constraints=(*model.constraints, *rows),
        )
        pins[model] = names
        return model

    def data(node: Node) -> dict[str, Value]:
        values = dict(node.data)
        for name, pin in pins[node.model].items():
            values[pin] = series = np.zeros(system.horizon.steps)
            series[:count] = before.values(node.name, name)[start : start + count, 0]
        return values

    return system.map_models(with_pins).map_data(data)
