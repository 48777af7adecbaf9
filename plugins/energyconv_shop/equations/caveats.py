"""Say what the linear model leaves out.

An input that no equation read is reported unless it is known to have no bearing on the optimum, so
a new attribute is never dropped in silence.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from energyconv.diagnostics import Diagnostic, listing
from energyconv.ir import Attachment, Node
from energyconv_shop import codes
from energyconv_shop.document.attributes import OUTPUT, datatype_of
from energyconv_shop.document.case import SETTINGS, Curve, Series, Verbatim
from energyconv_shop.document.commands import asks_for_best_profit, effects_of, reads_a_file
from energyconv_shop.equations.groups import DISCHARGING
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.study import UNITS, WATER, Item, Study

_HARMLESS = re.compile(
    # Labels and geometry; the simulator's data; how finely SHOP linearises; its solver and logs.
    r"lrl|hrl|l(at|ong)itude|(up|down)stream_elevation|length|diameter|altitude|"
    r"(start|end)_height|sim_\w+|less_distribution_eps|ref_production|"
    r"n_\w*seg\w*|dyn_\w+|\w+_segments|build_original\w+|bp_\w+|print_\w+|\w+_name|save_pq_curves|"
    r"mipgap_\w+|timelimit|inteps|max_num_threads|parallelmode|nodelog|solver_algorithm|"
    r"shop_xmllog|use_heuristic_basis|get_duals_from_mip|create_cuts|"
    # What another spelling has replaced, and what scenario_tree reads.
    r"energy_value_input|endpoint_desc_\w+|\w+_const|scenario_id|probability|common_scenario|"
    # What is read wherever it has a bearing.
    r"load_price|time_delay_unit|main_river|net_head|p_nom|prod_factor|bid_flag|loss_factor_\d|"
    r"(fcr_.|frr|rr)_(up|down)_(min|max|cost|schedule)|p_(fcr|rr)_m(in|ax)|(fixed_)?droop(_m..|_cost)?|"
    r"discrete_droop_values|reserve_ramping_cost_\w+|spinning_reserve_\w+|frr_symmetric_flag|"
    # A slack that only helps SHOP's own iteration along.
    r"junc_slack|add_slack"
)
_IDLE_SETTINGS = re.compile(
    # These go unread only where the case has nothing that they apply to, or where that is reported.
    r"\w*penalty\w*|(overflow|bypass|gate|reserve_group_slack)_cost|fcr_._band|gravity|ramp_code|"
    r"universal_mip|linear_startup|stop_cost_from_start_cost|prefer_start_vol|universal_overflow_mip|"
    r"\w+_reserve_ramping_cost|fcr_n_equality_flag|bypass_loss|power_head_optimization|"
    r"droop_discretization_limit"
)
_NEUTRAL_AT_ZERO = re.compile(
    r".*(cost|fee|flag|slack|loss|tides|adjustment|rate|time_delay|load|distribution|priority|"
    r"optimization|merge_blocks|scaling|_mode|min_|_min).*"
)
_ELECTRICAL = ("plant", "generator", "pump", "market", "contract", "thermal", "wind", "solar")
_LINKS = {
    "busbar": (*_ELECTRICAL, "battery", "ac_line", "dc_line"),
    "plant": ("generator", "pump", "production_group"),
    "generator": ("needle_combination",),
    "reserve_group": ("generator", "pump", "market"),
    "commit_group": ("generator", "pump", "commit_group"),
    "cut_group": ("reservoir", "inflow_series"),
    "inflow_series": ("reservoir",),
    "interlock_constraint": ("tunnel",),
    "discharge_group": DISCHARGING,
    "volume_constraint": ("reservoir",),
    "bid_group": ("plant",),
}
_WATER_VALUES = ("water_value_input", "endpoint_desc_nok_mm3")
_MOST_NAMES = 40


def caveats_of(study: Study, point: OperatingPoint) -> Iterator[Diagnostic]:
    yield from _approximations(study, point)
    yield from study.caveats
    yield from _unread_attributes(study)
    yield from _unread_connections(study)
    yield from unread_commands(study)


def unread_commands(study: Study) -> Iterator[Diagnostic]:
    for command in study.case.commands:
        if asks_for_best_profit(command):
            message = (
                f"the command '{command.text}' asks for best-profit curves, which are not computed"
            )
            yield Diagnostic.warning(codes.NOT_MODELLED, message, command.place)
        elif effects_of(command) is None:
            unread = reads_a_file(command)
            fault = "is unsupported: its file is not read" if unread else "has no effect here"
            message = f"the command '{command.text}' {fault}, and may change SHOP's answer"
            yield Diagnostic.warning(codes.NOT_MODELLED, message, command.place)


def attachments_of(item: Item) -> tuple[Attachment, ...]:
    """Name what an object has besides its equations, for other formats to report as lost."""
    kinds: dict[str, list[str]] = {}
    for name, value in item.source.attributes.items():
        if isinstance(value, Verbatim):
            is_output = datatype_of(item.kind, name) == OUTPUT
            kinds.setdefault("SHOP outputs" if is_output else "unknown attributes", []).append(name)
        elif name in ("vol_head", "turb_eff_curves", "gen_eff_curve"):
            kinds.setdefault("level and efficiency curves", []).append(name)
        elif name not in item.attributes_read and item.kind not in ("scenario", SETTINGS):
            kinds.setdefault("unused attributes", []).append(name)
    return tuple(Attachment("shop", kind, tuple(names)) for kind, names in kinds.items())


def frozen_of(item: Item, node: Node) -> tuple[str, ...]:
    """Name the inputs that the equations used, and that are no parameter of the node."""
    offered = {*node.data, *(_WATER_VALUES if "water_value" in node.data else ())}
    used = (name for name in item.source.attributes if name in item.attributes_read)
    names = [name for name in used if name.removesuffix("_const") not in offered]
    return (*names, "gross_head") if item.kind == "plant" and item.linked(*UNITS) else tuple(names)


def _approximations(study: Study, point: OperatingPoint) -> Iterator[Diagnostic]:
    if not any(study.of_kind(*UNITS)):
        return
    message = "SHOP's power depends on head; this model "
    if point.values:
        message += (
            "is linearised at the heads and flows of the last round, and is true only near them"
        )
        hint = "--head-iterations 0 gives one pass at the start levels"
    else:
        message += (
            "fixes each head and linearises the efficiency curves, so where levels move it tends "
            "to be optimistic and to drain lakes that SHOP spares"
        )
        hint = "further rounds follow the heads: 'start sim N' in the case, or --head-iterations N"
    yield Diagnostic.warning(codes.LINEARISED, message, study.case.place, hint)


def _unread_attributes(study: Study) -> Iterator[Diagnostic]:
    owners: dict[tuple[str, str], list[Item]] = {}
    for item in (study.settings, *(i for i in study.items.values() if i.kind != SETTINGS)):
        names = [name for name in item.source.attributes if name not in item.attributes_read]
        for name in filter(lambda name: _matters(item, name), names):
            owners.setdefault((item.kind, name), []).append(item)
    for (kind, name), items in owners.items():
        names_text = listing((item.key.name for item in items), _MOST_NAMES)
        message = f"'{name}' of {kind} {names_text} is not modelled, and may change SHOP's answer"
        yield Diagnostic.warning(codes.NOT_MODELLED, message, items[0].place(name))


def _matters(item: Item, name: str) -> bool:
    """Might an attribute that no equation read change SHOP's answer?"""
    value = item.source.attributes[name]
    if isinstance(value, Verbatim) or _is_harmless(item.kind, name):
        return False
    if not isinstance(value, Series | float):
        parts = value if isinstance(value, tuple) else (value,)
        return bool(value) and any(not isinstance(part, Curve) or len(part.x) for part in parts)
    numbers = item.series(name) if isinstance(value, Series) else np.array(item.number(name))
    item.attributes_read.discard(name)
    active = numbers[~np.isnan(numbers)]
    neutral = _neutral_value(name)
    return bool(active.size if neutral is None else (active != neutral).any())


def _is_harmless(kind: str, name: str) -> bool:
    return bool(
        _HARMLESS.fullmatch(name)
        or (name.endswith("_flag") and datatype_of(kind, name.removesuffix("_flag")))
        or (kind == SETTINGS and _IDLE_SETTINGS.fullmatch(name))
    )


def _neutral_value(name: str) -> float | None:
    """Return the value at which an attribute has no effect, if there is one."""
    if name == "ownership":
        return 100
    return 0 if _NEUTRAL_AT_ZERO.fullmatch(name) else None


def _unread_connections(study: Study) -> Iterator[Diagnostic]:
    for connection in study.case.connections:
        one, other = connection.source.kind, connection.target.kind
        physical = one in WATER and other in WATER
        if not (physical or other in _LINKS.get(one, ()) or one in _LINKS.get(other, ())):
            message = (
                f"the connection from {connection.source} to {connection.target} is not modelled"
            )
            yield Diagnostic.warning(codes.NOT_MODELLED, message, connection.place)
