"""The two settings of a configuration that change the model. The rest is kept unread."""

from __future__ import annotations

import re

from energyconv_smspp.document.block import Block
from energyconv_smspp.document.tree import Group

_SUB_CONFIG = re.compile(r"sub-BlockConfig[-_.](\d{1,9})")


def sub_config(config: Group | None, number: int, block: Block) -> Group | None:
    """Return the BlockConfig of a sub-block, which is given by its number or its name."""
    if config is None:
        return None
    ids = _values(config, "sub-Block-id")
    for key, group in config.groups.items():
        if match := _SUB_CONFIG.fullmatch(key):
            k = int(match[1])
            if str(ids[k] if k < len(ids) else k) in (str(number), block.group.text("name")):
                return group
    return None


def forbids_simultaneous_use(config: Group | None, number: int, battery: Block) -> bool:
    """Does a binary keep a battery from charging while it discharges?

    `config` is the BlockConfig of the UCBlock, or that of a battery that stands alone.
    """
    alone = battery.parent is None or battery.parent.kind != "UCBlock"
    own = config if alone else sub_config(config, number, battery)
    choice = own and own.groups.get("static_variables")
    if not choice or choice.text("type").replace(" ", "") != "SimpleConfiguration<int>":
        return False
    return any(_values(choice, "value"))


def relaxes_integers(solver: Group) -> bool:
    """Is the first solver of a BlockSolverConfig told to treat integers as continuous?"""
    config = solver.groups.get("SolverConfig_0") or solver.groups.get("SolverConfig.0")
    if config is None:
        return False
    settings = zip(_values(config, "int_par_names"), _values(config, "int_par_vals"), strict=False)
    return any(name == "intRelaxIntVars" and value for name, value in settings)


def _values(group: Group, name: str) -> list[object]:
    return group.arrays[name].values.ravel().tolist() if name in group.arrays else []
