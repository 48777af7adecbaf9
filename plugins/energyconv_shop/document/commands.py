"""What a command does to the settings. No command is ever executed."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple, TypeAlias

from energyconv.errors import InvalidInputError
from energyconv.io.scalars import parse_number
from energyconv_shop import codes
from energyconv_shop.document.case import Command

Effects: TypeAlias = dict[str, float | str]
"""Values for attributes of `global_settings`."""

_ON_OFF = {"on": 1.0, "off": 0.0}
_ON_OFF_OR_BY_PLANT = _ON_OFF | {"not_set": -1.0}
_SWITCHES = {
    "universal_mip": ("universal_mip", _ON_OFF_OR_BY_PLANT),
    "linear_startup": ("linear_startup", _ON_OFF_OR_BY_PLANT),
    "stop_cost_from_start_cost": ("stop_cost_from_start_cost", _ON_OFF),
    "ramping": ("ramp_code", {"on": 1.0, "off": -1.0, "request": 0.0}),
    "universal_overflow_mip": ("universal_overflow_mip", _ON_OFF_OR_BY_PLANT),
    "power_head_optimization": ("power_head_optimization", _ON_OFF),
    "bypass_loss": ("bypass_loss", _ON_OFF),
    "fcr_n_equality_flag": ("fcr_n_equality_flag", _ON_OFF),
    "build_original_pq_curves_by_turb_eff": ("build_original_pq_curves_by_turb_eff", _ON_OFF),
    "initial_reservoir": ("prefer_start_vol", {"volume": 1.0, "head": 0.0}),
}
_NUMBERS = {
    "reserve_penalty_cost": ["reserve_group_penalty_cost"],
    "reserve_slack_cost": ["reserve_group_slack_cost"],
    "reserve_ramping_cost": ["gen_reserve_ramping_cost", "pump_reserve_ramping_cost"],
} | {
    name: [name]
    for name in (
        *("gravity", "fcr_n_band", "fcr_d_band"),
        *("rsv_hard_limit_penalty_cost", "reserve_schedule_penalty_cost"),
    )
}
DELAY_UNITS = ("hour", "minute", "time_step_length")

# By the options of `penalty flag` and `penalty cost`.
_FLAGS = {
    "load": ["load_penalty_flag"],
    "powerlimit": ["power_limit_penalty_flag"],
    "discharge": ["production_ramp_penalty_flag"],
    "reservoir endpoint": ["rsv_penalty_flag"],
    "reservoir ramping": ["volume_ramp_penalty_flag", "level_ramp_penalty_flag"],
    "plant schedule": ["plant_schedule_penalty_flag"],
    "gate ramping": ["gate_ramp_penalty_flag"],
} | {
    f"{kind} {limit}_con": [f"{kind}_{limit}_penalty_flag"]
    for kind, quantities in (("plant", "pq"), ("gate", "q"))
    for limit in (f"{side}_{each}" for side in ("min", "max") for each in quantities)
}
_COSTS = {
    "load": ["load_penalty_cost"],
    "powerlimit": ["power_limit_penalty_cost"],
    "discharge": ["production_ramp_penalty_cost"],
    "reservoir endpoint": ["rsv_penalty_cost"],
    "reservoir ramping": ["volume_ramp_penalty_cost", "level_ramp_penalty_cost"],
    "gate ramping": ["gate_ramp_penalty_cost"],
    "overflow": ["overflow_cost"],
    "overflow_time_adjust": ["overflow_cost_time_factor"],
    "reserve": ["reserve_group_penalty_cost"],
    "soft_p_penalty": ["plant_soft_p_penalty"],
    "soft_q_penalty": ["plant_soft_q_penalty"],
    "plant schedule": ["plant_sched_penalty_cost_up", "plant_sched_penalty_cost_down"],
}
_WITHOUT_EFFECT = frozenset(("start", "print", "save", "return", "log", "quit", "exit", "write"))
_TUNING = frozenset(
    ("code", "mipgap", "timelimit", "solver", "method", "nseg", "mip_nseg", "dyn_seg", "inteps")
) | {"max_num_threads", "parallel_mode", "optbasis", "password", "xmllog", "tuning", "presim"}
_TUNING |= {"lp_info", "nodelog", "mip_progress_log", "droop_discretization_limit"}
_MOST_ROUNDS = 100
"""Of one `start sim`."""


class Round(NamedTuple):
    """One of SHOP's iterations. Droops up to `droop_limit` are rounded and fixed before it."""

    is_incremental: bool = False
    droop_limit: float = 0.0


def rounds_of(commands: Iterable[Command], droop_limit: float = 0.0) -> list[Round]:
    """Return the rounds that `start sim` asks for, each in the mode that `set code` has set."""
    rounds, current = [], Round(droop_limit=droop_limit)
    for command in commands:
        match _words(command):
            case ["set", "code", mode] if len(mode) > 1:
                if "incremental".startswith(mode.lstrip("/")):
                    current = current._replace(is_incremental=True)
                elif "full".startswith(mode.lstrip("/")):
                    current = current._replace(is_incremental=False)
            case ["set", "droop_discretization_limit", *rest]:
                current = current._replace(droop_limit=_number(rest, command))
            case ["start", "sim", *rest] if not any(word[0] == "/" for word in rest):
                count = _number(rest or ["1"], command)
                if count < 1 or not count.is_integer():
                    raise _bad(command, "a whole number of iterations, from 1")
                rounds += [current] * min(int(count), _MOST_ROUNDS)
    return rounds


def effects_of(command: Command) -> Effects | None:
    """Return the settings that a command changes, or `None` if its effect is not modelled."""
    words = _words(command)
    match words:
        case ["set", name, *rest] if name in _SWITCHES:
            attribute, choices = _SWITCHES[name]
            return {attribute: choices[_choice(rest, choices, command)]}
        case ["set", name, *rest] if name in _NUMBERS:
            return dict.fromkeys(_NUMBERS[name], _number(rest, command))
        case ["set", "code", "/head", *rest]:
            return {"power_head_optimization": _ON_OFF[_choice(rest, _ON_OFF, command)]}
        case ["set", "time_delay_unit", *rest]:
            return {"time_delay_unit": _choice(rest, DELAY_UNITS, command).upper()}
        case ["penalty", "flag", *rest]:
            switch = [word for word in rest if word in ("/on", "/off", "/of")]
            targets = _targets([word for word in rest if word not in switch], _FLAGS)
            state = _ON_OFF[_choice(switch, _ON_OFF, command)]
            return None if targets is None else dict.fromkeys(targets, state)
        case ["penalty", "cost", *rest]:
            targets = _targets(rest[:-1], _COSTS)
            cost = _number(rest[-1:], command)
            return None if targets is None else dict.fromkeys(targets, cost)
        case ["set", name, *_] if name in _TUNING:
            return {}
    return {} if not words or words[0] in _WITHOUT_EFFECT or words[0][0] == "#" else None


def reads_a_file(command: Command) -> bool:
    return command.text.lower().split()[:1] in (["read"], ["add"])


def asks_for_best_profit(command: Command) -> bool:
    return _words(command)[:2] in (
        ["print", each] for each in ("bp_curves", "bp_bid_matrix", "mc_curves")
    )


def _words(command: Command) -> list[str]:
    return command.text.lower().replace("/", " /").split()


def _targets(options: list[str], table: dict[str, list[str]]) -> list[str] | None:
    """Return the attributes under a path of options, each of which may be abbreviated."""
    if options == ["/all"]:
        return [name for names in table.values() for name in names if "time_factor" not in name]
    words = [option.lstrip("/") for option in options]
    depth, known = len(words), [path.split() for path in table]
    paths = [path for path in known if path[:depth] == words] or [
        path for path in known if len(path) >= depth and all(map(str.startswith, path, words))
    ]
    if not words or len({tuple(path[:depth]) for path in paths}) != 1:
        return None
    return [name for path in paths for name in table[" ".join(path)]]


def _choice(words: list[str], choices: Collection[str], command: Command) -> str:
    """Return the choice that the only word spells or abbreviates."""
    matches = [
        choice for word in words for choice in choices if choice.startswith(word.lstrip("/"))
    ]
    if len(words) != 1 or len(matches) != 1:
        raise _bad(command, f"one of {', '.join(choices)}")
    return matches[0]


def _number(words: list[str], command: Command) -> float:
    number = parse_number(words[0]) if len(words) == 1 else None
    if number is None or not math.isfinite(number):
        raise _bad(command, "a number at its end")
    return number


def _bad(command: Command, needed: str) -> InvalidInputError:
    message = f"the command '{command.text}' needs {needed}"
    return InvalidInputError.of(codes.BAD_COMMAND, message, command.place)
