"""The object types that SHOP is known to have, and the datatype of each attribute."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib import resources

OUTPUT = "output"
"""Stands in place of a datatype for what SHOP writes and never reads."""
OUTPUT_NAMES = {"committed": "committed_out"}
"""The variables of the equations whose outputs have other names."""
INSTANTS = ("storage", "energy")
"""Outputs that hold at the edges of the steps, and so have one more value."""


@cache
def object_types() -> Mapping[str, Mapping[str, str]]:
    """Map each type to its attributes, and those to their datatypes."""
    text = resources.files(__package__).joinpath("attributes.toml").read_text(encoding="utf-8")
    return {kind: _datatypes(groups) for kind, groups in tomllib.loads(text).items()}


def datatype_of(kind: str, attribute: str) -> str | None:
    return object_types().get(kind, {}).get(attribute)


def _datatypes(groups: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for datatype, names in groups.items():
        for name in names.split():
            found[name.removesuffix("?")] = datatype
            if name.endswith("?"):
                found[f"{name[:-1]}_flag"] = "txy"
    return found
