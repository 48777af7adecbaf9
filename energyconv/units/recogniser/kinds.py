"""The kinds of node that tell the recogniser what to look for. None can change the optimum."""

RESERVOIRS = frozenset({"reservoir"})
"""Its level is water in Mm3, and so is all that flows to and from it."""

PUMPS = frozenset({"pump"})
MACHINES = PUMPS | {"generator", "turbine"}
"""It turns water into power or back, along a curve that is to be kept whole."""

STATIONS = frozenset({"plant", "hydro_unit"})
GROUPS = STATIONS | {"production_group", "discharge_group", "bid_group"}
"""It adds up the flows or the powers of machines."""

TUNNELS = frozenset({"tunnel", "junction"})
"""Those of its equations that weigh flows against pressures are no balances."""

CREEKS = frozenset({"creek_intake"})
"""Its equation with an inflow is a junction, even where it has only two ways out."""

BUSES = frozenset({"bus", "busbar", "area"})
"""Its balance is not one of water."""

GRIDS = frozenset({"ac_grid"})
AC_LINES = frozenset({"ac_line"})
"""The injections of a grid add up to 0, and the flow of each of its lines is a weighted sum."""

MARKETS = frozenset({"market"})
"""Its purchases and its sales are one unit."""
