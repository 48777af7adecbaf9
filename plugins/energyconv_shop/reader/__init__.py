"""Read a SHOP case into a system."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, collecting, misuse
from energyconv.ir import System
from energyconv.reading import ReadContext
from energyconv_shop import codes
from energyconv_shop.document.case import SETTINGS, Case, Key
from energyconv_shop.document.commands import reads_a_file
from energyconv_shop.equations.caveats import unread_commands
from energyconv_shop.equations.linearisation import Linearisation
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.scripts import Script
from energyconv_shop.equations.study import Study
from energyconv_shop.equations.watercourse import Watercourse
from energyconv_shop.reader import overrides
from energyconv_shop.reader.parsing import parse_case
from energyconv_shop.reader.sources import layers_of


def read(path: Path, context: ReadContext) -> System:
    iterations = context.options.get("head_iterations")
    if iterations is not None and iterations < 0:
        raise misuse("--head-iterations cannot be negative")
    name = path.resolve().name.split(".")[0] or "case"
    return _system_of(_load(path, context), context, name, iterations)


# Extreme data may overflow; the compiler names what is not finite.
@np.errstate(all="ignore")
def _system_of(case: Case, context: ReadContext, name: str, iterations: int | None) -> System:
    steps, scenarios, changed = overrides.apply(case, context)
    study = Study(case, context.log)
    course = Watercourse(study, context.log)

    def build(point: OperatingPoint) -> System:
        return Linearisation(course, point, context.log).system(name, steps, scenarios)

    system, script = build(OperatingPoint()), Script.of(study, iterations)
    _warn_of_idle_settings(study, changed, context)
    if any(map(reads_a_file, case.commands)):
        context.log.extend(unread_commands(study))
    has_rounds = len(script.rounds) > 1 and bool(course.lakes or course.units)
    must_check = script.may_go_on and course.follows_levels
    if context.wants_problem and not system.obstacles and (has_rounds or must_check):
        from energyconv_shop.reader.head_iterations import Iteration

        system = Iteration(build, context).run(system, script)
    remake = partial(_system_of, name=name, iterations=iterations)
    return system.remade_by(remake, first_scenario=1)


def _load(path: Path, context: ReadContext) -> Case:
    layers = []
    for each in (path, *context.options.get("overlay", ())):
        with collecting(context.log):
            layers += layers_of(each, context.files, context.log)
    case = parse_case(layers, context.log)
    case.place = Place(str(path))
    InvalidInputError.check(context.log)
    return case


def _warn_of_idle_settings(
    study: Study, changed: list[tuple[Key, str]], context: ReadContext
) -> None:
    for key, attribute in changed:
        item = study.settings if key.kind == SETTINGS else study.items[key]
        if attribute not in item.attributes_read and key.kind != "scenario":
            message = f"--set changes '{attribute}' of {key}, which the linear model does not read"
            context.log.warn(codes.NO_EFFECT, message, hint="another attribute may outrank it")
        elif item.is_switched_off(attribute):
            message = f"--set changes '{attribute}' of {key}, which its flag switches off"
            context.log.warn(codes.NO_EFFECT, message, hint="set the flag to 1 as well")
