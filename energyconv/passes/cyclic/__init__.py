"""Everything over one cyclic time axis, with masks where a row or a term is limited."""

from energyconv.passes.cyclic.plain import Plain
from energyconv.passes.cyclic.system import to_cyclic_steps

__all__ = ["Plain", "to_cyclic_steps"]
