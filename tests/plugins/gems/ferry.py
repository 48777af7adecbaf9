"""A GBOML model with a global, formulas, an annuity, a delay, a store and a nested node."""

FERRY = """\
// An island's supply
#TIMEHORIZON T = 8;
#GLOBAL
rate = 0.07; // per year
fee = 2;
years = T / 8760;

// Brings fuel from the mainland
#NODE FERRY
#PARAMETERS
trip = 2;
life = 20;
price = 9000; // per tonne of hold
yearly = price * global.rate / (1 - (1 + global.rate)**(-life));
cost = {5, 9, 7, 8, 3, 10, 11, 12};
#VARIABLES
internal: hold; // tonnes
internal: loaded[T];
external: landed[T];
#CONSTRAINTS
loaded[t] >= 0;
Full: loaded[t] <= hold; // no deck cargo
landed[t + trip] == loaded[t];
landed[t] == 0 where t < trip;
#OBJECTIVES
min: global.years * yearly * hold;
min: (cost[t] + global.fee) * loaded[t];

#NODE DEPOT
#PARAMETERS
loss = 0.1;
#NODE TANK
#PARAMETERS
size = 4;
keeps = 1 - DEPOT.loss;
#VARIABLES
internal: level[T];
external: taken[T];
#CONSTRAINTS
level[t] >= 0;
level[t] <= size;
level[t + 1] == keeps * level[t] - taken[t];
level[0] == level[T - 1];
taken[T - 1] == 0;
#VARIABLES
external: taken[T] <- TANK.taken[T];

#NODE LORRY
#PARAMETERS
charge = 20 * global.fee;
#VARIABLES
external: landed[T];
#CONSTRAINTS
landed[t] >= 0;
#OBJECTIVES
min: charge * landed[t];

#HYPEREDGE TOWN
#PARAMETERS
need = 3;
#CONSTRAINTS
FERRY.landed[t] + LORRY.landed[t] + DEPOT.taken[t] == need;
"""
