"""Seeded random plants. Each has shedding and spillage on every bus, so nearly all are feasible."""

from math import inf

import numpy as np

import energyconv
from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u


def optimum(system):
    """Return the optimum, or the status if there is none."""
    solution = energyconv.solve(system, gap=0)
    return solution.objective if solution.status == "optimal" else solution.status


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.steps, self.scenarios = int(self.rng.integers(3, 7)), self.pick(1, 1, 2)
        self.buses = [f"bus{k}" for k in range(self.pick(1, 2, 3))]

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def series(self, low, high):
        shape = self.pick((), (), (self.steps,), (self.steps, self.scenarios))
        return self.rng.uniform(low, high, shape).round(2) if shape else self.number(low, high)

    def some(self, **fields):
        """Keep each field with probability 0.4."""
        return {name: value for name, value in fields.items() if self.rng.random() < 0.4}

    def bus(self):
        return self.pick(*self.buses)

    def investment(self):
        most = self.pick(inf, 3.0)
        return u.Investment(self.number(5, 60), self.pick(0.0, 1.0), most, self.pick(False, True))

    def ramps(self):
        start = self.pick({}, {"cyclic": True}, {"initial": self.number(0, 3)})
        return u.Ramps(up=self.series(3, 6), down=self.pick(inf, self.series(3, 6)), **start)


def source(dice, name):
    options = dice.some(
        min_power=dice.series(-3, 1),
        max_energy=dice.number(20, 40),
        ramps=dice.ramps(),
        investment=dice.investment(),
    )
    cost = dice.series(5, 40)
    return u.Source(name=name, bus=dice.bus(), max_power=dice.series(8, 20), cost=cost, **options)


def thermal(dice, name):
    on = dice.pick(False, True)
    initial = u.InitialState(on, dice.pick(1, 2), dice.number(8, 12) * on)
    options = dice.some(
        running_cost=dice.series(0, 90),
        start_cost=dice.series(0, 90),
        stop_cost=dice.series(0, 40),
        ramp_up=dice.series(4, 6),
        ramp_down=dice.series(4, 6),
        start_limit=dice.series(8, 11),
        stop_limit=dice.series(8, 11),
        min_up=dice.pick(2, 3),
        min_down=dice.pick(2, 3),
    )
    options |= dice.pick({}, {"cyclic": True}, {"initial": initial})
    limits = {"min_power": dice.series(5, 8), "max_power": dice.series(14, 20)}
    return u.Thermal(name=name, bus=dice.bus(), cost=dice.series(5, 40), **limits, **options)


def store(dice, name):
    options = dice.some(
        charge_efficiency=dice.series(0.7, 1),
        discharge_efficiency=dice.series(0.7, 1),
        retention=dice.series(0.8, 1),
        inflow=dice.series(0, 1),
        discharge_cost=dice.series(0, 3),
        ramps=dice.ramps(),
        investment=dice.investment(),
    )
    options |= dice.pick({}, {}, {"max_throughput": 3.0, "converter": dice.investment()})
    return u.Store(
        name=name,
        bus=dice.bus(),
        max_level=dice.series(8, 20),
        max_charge=dice.series(3, 9),
        max_discharge=dice.series(3, 9),
        initial=dice.pick(None, 0.0, 4.0),
        **options,
    )


def lines(dice):
    pairs = [(a, b) for a in dice.buses for b in dice.buses if a < b]
    for start, end in pairs:
        ends = {"name": f"{start}-{end}", "start": start, "end": end}
        spare = [
            u.Branch(bus, dice.series(0.2, 0.5)) for bus in dice.buses if bus not in (start, end)
        ]
        cost = dice.series(0, 2)
        options = dice.pick(
            {"min_flow": dice.series(-9, -2), "susceptance": dice.number(1, 5)},
            {"min_flow": dice.series(-9, -2), "cost": cost, "backward_cost": -cost},
            {"min_flow": dice.series(-9, -2), "cost": cost, "backward_cost": dice.series(0, 2)},
            {"efficiency": dice.series(0.6, 1), "cost": cost, "branches": tuple(spare)},
        )
        options |= dice.some(investment=dice.investment())
        yield u.Line(**ends, max_flow=dice.series(3, 9), **options)


def watercourse(dice):
    curve = (u.Segment(dice.number(0.02, 0.05), 9000.0), u.Segment(inf, dice.number(1e3, 5e3)))
    for name in ("upper", "lower"):
        yield u.Reservoir(
            name=name,
            max_volume=dice.series(0.1, 0.2),
            inflow=dice.series(0, 5),
            initial=dice.pick(None, 0.05, 0.08),
            end_value=dice.pick((), curve, curve[1:]),
        )
    yield u.Spillway(name="overflow", origin="upper", destination="lower", flow_cost=50.0)
    yield u.Spillway(name="outlet", origin="lower")
    segments = (u.Segment(5.0, dice.number(1, 2)), u.Segment(4.0, dice.number(0.3, 0.9)))
    yield u.Turbine(
        name="turbine",
        bus=dice.bus(),
        origin="upper",
        destination="lower",
        **dice.pick({"segments": segments}, {"segments": segments[:1], "wasteful": True}),
        **dice.some(delay=1, transit_value=900.0, cost=dice.series(0, 2)),
    )
    pump = {"max_flow": dice.series(1, 4), "consumption": 2.5, **dice.some(ramps=dice.ramps())}
    yield u.Pump(name="pump", bus=dice.bus(), origin="lower", destination="upper", **pump)
    if dice.pick(False, True):
        slopes = dice.rng.uniform(0, 9000, (3, 2)).round()
        constants = dice.rng.uniform(0, 200, 3).round()
        yield u.Cuts(name="cuts", reservoirs=("upper", "lower"), constants=constants, slopes=slopes)


def random_plant(seed):
    dice = Dice(seed)
    units = []
    for bus in dice.buses:
        units += [
            u.Bus(name=bus),
            u.Load(name=f"{bus}-load", bus=bus, power=dice.rng.uniform(2, 25, dice.steps).round()),
            u.Source(name=f"{bus}-shed", bus=bus, cost=200.0),
            u.Source(name=f"{bus}-spill", bus=bus, min_power=-inf, max_power=0.0, cost=-20.0),
        ]
    makers = [source, *(dice.pick(source, thermal, thermal, store) for _ in range(2))]
    plant = [make(dice, f"unit{k}") for k, make in enumerate(makers)]
    units += [*plant, *lines(dice)]
    if dice.pick(False, False, True):
        units += watercourse(dice)
    if dice.pick(False, False, True):
        prices = {"buy_price": dice.series(30, 60), "sale_price": dice.series(5, 30)}
        units.append(u.Market(name="market", bus=dice.bus(), max_buy=5.0, max_sale=5.0, **prices))
    if dice.pick(False, False, True):
        rates = {x.name: dice.series(0.2, 1) for x in plant if not isinstance(x, u.Store)}
        units.append(u.EmissionCap(name="cap", rates=rates, maximum=dice.number(40, 60)))
    hours = dice.pick(None, np.full(dice.steps, 2.0), dice.rng.uniform(0.5, 2, dice.steps).round(1))
    return u.Plant(
        units=tuple(units),
        horizon=Horizon(dice.steps, hours=hours),
        scenarios=Scenarios((0, 1), (0.3, 0.7)) if dice.scenarios > 1 else Scenarios(),
        constant=dice.pick(0.0, 70.0),
        sign=dice.pick(1, 1, -1),
    )
