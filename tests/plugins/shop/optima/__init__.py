"""Cases for each feature of the linear model, each with its optimum in closed form."""

import pytest

from tests.plugins.shop.optima import levels, reserve_limits
from tests.plugins.shop.optima.machines import PLANTS, UNITS
from tests.plugins.shop.optima.power import ELECTRICAL, MARKETS, RESERVES
from tests.plugins.shop.optima.reservoirs import END_VALUES, RESERVOIRS
from tests.plugins.shop.optima.scenarios import SCENARIOS
from tests.plugins.shop.optima.waterways import WATERWAYS

GROUPS = (
    RESERVOIRS,
    END_VALUES,
    UNITS,
    PLANTS,
    WATERWAYS,
    MARKETS,
    RESERVES,
    ELECTRICAL,
    SCENARIOS,
    *(levels.OVERFLOW, levels.RAMPS, levels.GROUPS, levels.LOSSES),
    *(reserve_limits.RESERVE_LIMITS, reserve_limits.BIDS),
)
ALL = [pytest.param(*entry, id=name) for group in GROUPS for name, entry in group.items()]
