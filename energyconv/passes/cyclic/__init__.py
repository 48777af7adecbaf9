"""Everything over one cyclic time axis, with masks where a row or a term is limited.

`to_cyclic_steps` is the pass, and `CyclicCheck` says what it may leave as it is. Its terms:

    period   the length of the target's time axis
    slot     a step of that axis
    page     one period of a vector that is longer, or of the positions that a port is read at
    cell     an (element, slot, scenario)
    frame    instances of an expression, each with a cell of its own
    owner    an (element, scenario), with all its slots
    mask     a formula or a parameter that is 1 in some cells and 0 in others
    live     right for any data and horizon, and not just for today's
"""

from energyconv.passes.cyclic.baking import Baked
from energyconv.passes.cyclic.check import CyclicCheck, Dialect
from energyconv.passes.cyclic.system import to_cyclic_steps

__all__ = ["Baked", "CyclicCheck", "Dialect", "to_cyclic_steps"]
