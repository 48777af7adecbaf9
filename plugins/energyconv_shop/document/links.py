"""Which types of object SHOP lets a connection join, as its manual lists them."""

from __future__ import annotations

from energyconv_shop.document.case import Connection

_DOWNSTREAM = {
    "creek_intake": "creek_intake gate junction plant",
    "gate": "junction reservoir",
    "junction": "junction junction_gate plant reservoir",
    "junction_gate": "junction_gate plant",
    "plant": "junction reservoir river tunnel",
    "reservoir": "creek_intake gate junction junction_gate plant river tunnel",
    "river": "reservoir river",
    "tunnel": "plant reservoir river tunnel",
}
"""Where the water of each type may go."""
_EITHER_WAY = {
    # Batteries, wind and solar are newer than the manual's list.
    "busbar": "ac_line battery contract dc_line generator market pump solar thermal wind",
    "commit_group": "commit_group generator pump",
    "cut_group": "inflow_series reservoir",
    "discharge_group": "gate plant river tunnel",
    "generator": "gen_reserve_capability needle_combination",
    "interlock_constraint": "tunnel",
    "needle_combination": "needle_comb_reserve_capability",
    "plant": "bid_group generator plant_reserve_capability production_group pump",
    "pump": "pump_reserve_capability",
    "reserve_group": "generator market pump",
    "reservoir": "inflow_series volume_constraint",
}
"""Connections that carry no water. Each pair stands once."""


def targets_of(kind: str) -> list[str]:
    """Return the types to which an object of one type may be connected."""
    partners = (other for other, kinds in _EITHER_WAY.items() if kind in kinds.split())
    own = f"{_DOWNSTREAM.get(kind, '')} {_EITHER_WAY.get(kind, '')}".split()
    return sorted({*own, *partners})


def is_allowed(connection: Connection) -> bool:
    return connection.target.kind in targets_of(connection.source.kind)
