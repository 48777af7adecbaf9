"""Seeded random plants. Each has shedding and spillage on every bus, so nearly all are feasible."""

from math import inf

import numpy as np

import energyconv
from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u

_SIZES = ("size", "charge_size", "discharge_size", "throughput_size")


def optimum(system):
    """Return the optimum, or the status if there is none."""
    solution = energyconv.solve(system, gap=0)
    return solution.objective if solution.status == "optimal" else solution.status


class Dice:
    """With `rich`, plants have every trait and a residue."""

    def __init__(self, seed, rich=False):
        self.rich, self.sizes = rich, []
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

    def size(self):
        """Return the name of a new size, or in a rich plant perhaps of an earlier one."""
        if not (self.rich and self.sizes and self.pick(False, True)):
            limits = {"minimum": self.pick(0.0, 1.0), "maximum": self.pick(inf, 3.0)}
            name, whole = f"size{len(self.sizes)}", self.pick(False, True)
            self.sizes.append(u.Size(name=name, cost=self.number(5, 60), integer=whole, **limits))
        return self.sizes[-1].name

    def extras(self, **fields):
        return self.some(**fields) if self.rich else {}

    def soft(self, quantity, low, high, price=30):
        limits = {"limit": self.series(low, high), "penalty": self.series(0.1 * price, price)}
        return (
            u.SoftLimit(name="soft", quantity=quantity, upper=self.pick(True, False), **limits),
        )

    def cluster(self, least, most):
        start = self.pick({}, {"cyclic": True}, {"initial": u.InitialState(False, 1)})
        options = self.some(running_cost=self.series(0, 30), min_up=2, min_down=2)
        options |= self.some(max_on=np.where(np.arange(self.steps) == 1, 1.0, inf))
        options |= {"count": self.pick(1, 3), "integer": self.pick(False, True), **start}
        return u.Commitment(least=least, most=most, start_cost=self.series(0, 60), **options)

    def ramps(self):
        start = self.pick({}, {"cyclic": True}, {"initial": self.number(0, 3)})
        start |= self.some(size=self.size()) if self.rich and "initial" not in start else {}
        return u.Ramps(up=self.series(3, 6), down=self.pick(inf, self.series(3, 6)), **start)


def source(dice, name):
    options = dice.some(
        min_power=dice.series(-3, 1),
        max_energy=dice.number(20, 40),
        ramps=dice.ramps(),
        size=dice.size(),
    )
    options |= dice.extras(soft_limits=dice.soft("flow", 2, 6))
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
    commitment = u.Commitment(least=dice.series(5, 8), most=dice.series(14, 20), **options)
    if dice.rich and dice.pick(False, True):
        commitment = dice.cluster(dice.series(2, 4), dice.series(5, 9))
    return u.Source(name=name, bus=dice.bus(), cost=dice.series(5, 40), commitment=commitment)


def store(dice, name):
    options = dice.some(
        charge_efficiency=dice.series(0.7, 1),
        discharge_efficiency=dice.series(0.7, 1),
        retention=dice.series(0.8, 1),
        inflow=dice.series(0, 1),
        discharge_cost=dice.series(0, 3),
        ramps=dice.ramps(),
    )
    options |= dice.pick({}, dict.fromkeys(("size", "charge_size", "discharge_size"), dice.size()))
    options |= dice.pick({}, {}, {"max_throughput": 3.0, "throughput_size": dice.size()})
    options |= dice.extras(
        charge_size=dice.size(), level_cost=dice.series(0, 2), soft_limits=dice.soft("level", 2, 6)
    )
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
        options |= dice.some(size=dice.size())
        if "efficiency" in options:
            options |= dice.extras(delay=1, ramps=dice.ramps(), commitment=dice.cluster(1.0, 4.0))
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
            **dice.extras(
                level_cost=dice.series(-900, 900),
                penalty=2e4,
                soft_limits=dice.soft("level", 0.02, 0.08, 3e3),
            ),
        )
    yield u.Spillway(name="overflow", origin="upper", destination="lower", flow_cost=50.0)
    yield u.Spillway(name="outlet", origin="lower")
    slope = dice.series if dice.rich else dice.number
    segments = (u.Piece(5.0, slope(1, 2)), u.Piece(4.0, slope(0.3, 0.9)))
    intake = dice.pick("upper", "creek") if dice.rich else "upper"
    if intake == "creek":
        yield u.Junction(name="creek", inflow=dice.series(0, 3))
        yield u.Spillway(name="tunnel", origin="upper", destination="creek", min_flow=-inf)
    curve = dice.pick({"segments": segments}, {"segments": segments[:1], "wasteful": True})
    if dice.rich and dice.pick(False, True):
        curve |= {"commitment": dice.cluster(2.0, 11.0), "base_power": dice.series(1, 3)}
    yield u.Turbine(
        name="turbine",
        bus=dice.bus(),
        origin=intake,
        destination="lower",
        **curve,
        **dice.some(delay=1, transit_value=900.0, cost=dice.series(0, 2)),
    )
    pump = {"max_flow": dice.series(1, 4), "consumption": 2.5, **dice.some(ramps=dice.ramps())}
    yield u.Pump(name="pump", bus=dice.bus(), origin="lower", destination="upper", **pump)
    if dice.pick(False, True):
        slopes = dice.rng.uniform(0, 9000, (3, 2)).round()
        constants = dice.rng.uniform(0, 200, 3).round()
        yield u.Cuts(name="cuts", reservoirs=("upper", "lower"), constants=constants, slopes=slopes)


def residue(dice, sources):
    rows = []
    if dice.pick(False, False, True):
        terms = tuple(u.Term(x.name, "flow", dice.series(0.2, 1)) for x in sources)
        rows.append(u.Row(name="cap", terms=terms, upper=dice.number(40, 60), single=True))
    if not dice.rich or dice.pick(False, True):
        return u.Residue(rows=tuple(rows))
    single = dice.pick(False, True)
    column = u.Column(
        name="more", cost=dice.number(1, 20), single=single, integer=dice.pick(False, True)
    )
    terms = (u.Term(x.name, "flow", dice.series(0.2, 1), dice.pick(0, 1, -1)) for x in sources)
    rows.append(u.Row(name="odd", terms=(*terms, u.Term("more", "value", -1.0)), upper=8.0))
    return u.Residue((column,), tuple(rows))


def random_plant(seed, rich=False):
    dice = Dice(seed, rich)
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
    named = {getattr(x, field, None) for x in units for field in _SIZES}
    named |= {x.ramps.size for x in units if getattr(x, "ramps", None)}
    units += [size for size in dice.sizes if size.name in named]
    hours = dice.pick(None, np.full(dice.steps, 2.0), dice.rng.uniform(0.5, 2, dice.steps).round(1))
    return u.Plant(
        units=tuple(units),
        residue=residue(dice, [x for x in plant if isinstance(x, u.Source)]),
        horizon=Horizon(dice.steps, hours=hours),
        scenarios=Scenarios((0, 1), (0.3, 0.7)) if dice.scenarios > 1 else Scenarios(),
        constant=dice.pick(0.0, 70.0),
        sign=dice.pick(1, 1, -1),
    )
