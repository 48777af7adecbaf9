"""Seeded random plants with every trait and a residue. Slack on each bus keeps most feasible."""

from math import inf

import numpy as np

from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.steps, self.scenarios = int(self.rng.integers(3, 8)), self.pick(1, 1, 2)
        self.buses = [f"bus{k}" for k in range(self.pick(1, 2, 3))]
        self.sizes, self.quantities = [], []

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def factor(self, low, high, *shapes):
        shape = self.pick(*[(), (), (self.steps,)] * 3, (1, self.scenarios), *shapes * 3)
        return self.rng.uniform(low, high, shape).round(2) if shape else self.number(low, high)

    def series(self, low, high):
        return self.factor(low, high, (), (self.steps, self.scenarios))

    def some(self, chance=0.3, **makers):
        """Make each field with some probability."""
        return {name: make() for name, make in makers.items() if self.rng.random() < chance}

    def size(self):
        if not self.sizes or self.pick(True, True, False):
            cost, (least, most) = self.pick(0.0, 20.0, 45.0), self.pick((0, 3), (1, 4), (2, 2))
            whole = self.pick(False, False, True)
            name = f"size{len(self.sizes)}"
            self.sizes.append(
                u.Size(name=name, cost=cost, minimum=least, maximum=most, integer=whole)
            )
        return self.sizes[-1].name

    def ramps(self):
        start = self.pick({}, {"cyclic": True}, {"initial": self.number(0, 3)})
        down = self.pick(inf, self.factor(1, 4))
        return u.Ramps(up=self.factor(1, 4), down=down, **start, **self.some(size=self.size))

    def soft(self, quantity, scale=1.0):
        limit, penalty = scale * self.series(1, 4), self.series(3, 30) / scale
        upper = self.pick(False, True)
        return (
            u.SoftLimit(name="soft", quantity=quantity, upper=upper, limit=limit, penalty=penalty),
        )

    def commitment(self, least, most):
        count, integer = self.pick(1, 1, 3), self.pick(True, True, False)
        on = self.pick(False, True)
        state = u.InitialState(on, self.pick(1, 2), self.number(0, most) * on)
        options = self.pick({}, {"cyclic": True}, {"initial": state}) | self.some(
            self.pick(0.0, 0.4, 0.4),
            running_cost=lambda: self.series(0, 40),
            start_cost=lambda: self.factor(0, 90),
            stop_cost=lambda: self.series(0, 40),
            min_up=lambda: self.pick(2, 5, 8),
            min_down=lambda: self.pick(2, 6),
        )
        options |= self.some(0.15, max_on=lambda: self.rng.integers(0, 3, self.steps) * 1.0)
        if count == 1 and integer:
            limits = ("ramp_up", "ramp_down", "start_limit", "stop_limit")
            options |= self.some(0.2, **dict.fromkeys(limits, lambda: self.factor(least / 2, most)))
        least, most = self.factor(least / 2, least), self.factor(most / 2, most)
        return u.Commitment(least=least, most=most, count=count, integer=integer, **options)

    def traits(self, name):
        self.quantities.append((name, "flow", 1.0))
        return self.some(
            0.2,
            size=self.size,
            ramps=self.ramps,
            soft_limits=lambda: self.soft("flow"),
            commitment=lambda: self.commitment(3, 10),
        )


def source(dice, name):
    options = dice.traits(name) | dice.some(
        min_power=lambda: dice.factor(-3, 0.5), max_energy=lambda: dice.number(10, 30)
    )
    most = dice.factor(8, 20) if "size" in options else dice.series(8, 20)
    bus = dice.pick(*dice.buses)
    return u.Source(name=name, bus=bus, max_power=most, cost=dice.series(5, 40), **options)


def thermal(dice, name):
    dice.quantities += [(name, dice.pick("flow", "flow", "on", "start"), 1.0)]
    trait, bus = dice.commitment(6, 14), dice.pick(*dice.buses)
    return u.Source(name=name, bus=bus, cost=dice.series(5, 40), commitment=trait)


def store(dice, name):
    dice.quantities.append((name, dice.pick("level", "charge", "discharge"), 1.0))
    sizes = ("size", "charge_size", "discharge_size")
    options = dice.pick(
        dict, lambda: dict.fromkeys(sizes, dice.size()), lambda: {"size": dice.size()}
    )()
    options |= dice.some(
        0.2,
        charge_efficiency=lambda: dice.factor(0.7, 1.1),
        discharge_efficiency=lambda: dice.factor(0.7, 1),
        retention=lambda: dice.factor(0.8, 1.03),
        inflow=lambda: dice.series(-0.5, 1),
        discharge_cost=lambda: dice.series(0, 3),
        level_cost=lambda: dice.factor(0, 2),
        ramps=dice.ramps,
        soft_limits=lambda: dice.soft("level"),
        max_throughput=lambda: 3.0,
        throughput_size=dice.size,
    )
    most = dice.pick(inf, dice.factor(3, 9), dice.factor(3, 9))
    return u.Store(
        name=name,
        bus=dice.pick(*dice.buses),
        max_level=dice.factor(5, 12),
        max_charge=most if "charge_efficiency" not in options else 6.0,
        max_discharge=most,
        initial=dice.pick(None, 0.0, 4.0),
        **options,
    )


def market(dice, name):
    dice.quantities.append((name, dice.pick("buy", "sale"), 1.0))
    prices = {"buy_price": dice.series(30, 60), "sale_price": dice.series(5, 30)}
    most = {"max_buy": dice.pick(0.0, 5.0), "max_sale": dice.pick(5.0, 90.0)}
    return u.Market(name=name, bus=dice.pick(*dice.buses), **most, **prices)


def lines(dice):
    for start, end in [(a, b) for a in dice.buses for b in dice.buses if a < b]:
        others = [bus for bus in dice.buses if bus not in (start, end)]
        spare = tuple(u.Branch(x, dice.factor(0.2, 0.5), dice.pick(0, 1)) for x in others)
        cost, back = dice.series(0, 2), {"min_flow": dice.factor(-9, -2)}
        options = dice.pick(
            {**back, "susceptance": dice.number(1, 5), "cost": dice.pick(0.0, 0.0, cost)},
            {**back, "cost": cost, "backward_cost": dice.pick(-cost, cost, 1.0)},
            {**back, "delay": dice.pick(1, 2), "efficiency": dice.factor(0.6, 1)},
            {"efficiency": dice.factor(0.6, 1), "cost": cost, "branches": spare},
        )
        name = f"{start}-{end}"
        yield u.Line(
            name=name,
            start=start,
            end=end,
            max_flow=dice.factor(3, 9),
            **options,
            **dice.traits(name),
        )


def watercourse(dice):
    curve = (u.Segment(dice.number(0.02, 0.05), 9000.0), u.Segment(inf, dice.number(1e3, 5e3)))
    for name in ("upper", "lower"):
        dice.quantities.append((name, "level", 50.0))
        yield u.Reservoir(
            name=name,
            max_volume=dice.series(0.1, 0.2),
            inflow=dice.series(0, 5),
            initial=dice.pick(None, 0.05, 0.08),
            end_value=dice.pick((), curve, curve[1:]),
            **dice.some(
                0.2,
                penalty=lambda: 2e4,
                level_cost=lambda: dice.factor(0, 300),
                soft_limits=lambda: dice.soft("level", 0.02),
            ),
        )
    yield u.Spillway(
        name="overflow", origin="upper", destination="lower", flow_cost=dice.pick(0.0, 50.0)
    )
    yield u.Spillway(name="outlet", origin="lower")
    yield u.Junction(name="creek", inflow=dice.series(0, 2))
    yield u.Spillway(name="tunnel", origin="creek", destination="upper", min_flow=-3.0)
    yield u.Spillway(
        name="brook", origin="creek", max_flow=4.0, flow_cost=-2e3, **dice.traits("brook")
    )
    yield from machines(dice)
    if dice.pick(False, False, True):
        slopes = dice.rng.uniform(0, 9000, (3, 2)).round()
        constants = dice.rng.uniform(0, 200, 3).round()
        yield u.Cuts(name="cuts", reservoirs=("upper", "lower"), constants=constants, slopes=slopes)


def machines(dice):
    pieces = (
        u.Piece(3.0, dice.factor(1.5, 2)),
        u.Piece(dice.pick(4.0, inf), dice.number(0.3, 0.9)),
    )
    options = dice.traits("turbine") | dice.some(0.4, commitment=lambda: dice.commitment(3, 12))
    options |= {"base_power": dice.number(1, 5)} if "commitment" in options else {}
    options |= dice.some(delay=lambda: 1, cost=lambda: dice.series(0, 2), max_power=lambda: 7.0)
    dice.quantities += [("turbine", "power", 1.0), ("pump", "power", 1.0)]
    yield u.Turbine(
        name="turbine",
        bus=dice.pick(*dice.buses),
        origin="upper",
        destination=dice.pick("lower", None),
        segments=pieces,
        wasteful=dice.pick(False, True),
        transit_value=900.0,
        max_flow=9.0,
        **options,
    )
    data = {
        "max_flow": dice.factor(1, 4),
        "consumption": dice.factor(0.2, 2.5),
        **dice.traits("pump"),
    }
    yield u.Pump(
        name="pump", bus=dice.pick(*dice.buses), origin="lower", destination="upper", **data
    )


def residue(dice):
    """Each row has a column of its own at a price, so that it binds and can be met."""
    columns, rows = [], []
    for k in range(dice.pick(0, 1, 2)):
        single = dice.pick(False, False, True)
        chosen = [dice.pick(*dice.quantities) for _ in range(2)]
        lags = (0,) if single else (0, 0, 1, -1, 2)
        terms = [
            u.Term(x, what, scale * dice.factor(-1, 2), dice.pick(*lags))
            for x, what, scale in chosen
        ]
        terms += [u.Term(each.name, "value", -1.5) for each in dice.sizes[: dice.pick(0, 1)]]
        lone = single or dice.pick(False, True)
        kind = {"single": lone, "shared": lone and dice.pick(False, True)}
        whole = dice.pick(False, False, True)
        limits = {"lower": dice.pick(0.0, -2.0), "upper": 60.0 if whole else inf, "integer": whole}
        columns.append(u.Column(name=f"column{k}", cost=dice.number(3, 30), **kind, **limits))
        terms.append(u.Term(f"column{k}", "value", -1.0))
        side = dice.rng.uniform(2, 6, (1, dice.scenarios)).round(1) if single else dice.series(2, 6)
        sides = {"upper": side, "lower": dice.pick(-inf, -inf, -9.0)}
        rows.append(u.Row(name=f"row{k}", terms=tuple(terms), single=single, **sides))
    return u.Residue(tuple(columns), tuple(rows))


def random_plant(seed):
    dice = Dice(seed)
    units = []
    for bus in dice.buses:
        units += [
            u.Bus(name=bus),
            u.Load(name=f"{bus}-load", bus=bus, power=dice.rng.uniform(2, 25, dice.steps).round()),
            u.Source(
                name=f"{bus}-shed", bus=bus, cost=dice.rng.uniform(30, 200, dice.steps).round()
            ),
            u.Source(name=f"{bus}-spill", bus=bus, min_power=-inf, max_power=0.0, cost=-20.0),
        ]
    makers = [dice.pick(source, thermal, store, store, market) for _ in range(2)]
    units += [*(make(dice, f"unit{k}") for k, make in enumerate(makers)), *lines(dice)]
    if dice.pick(False, False, True):
        units += watercourse(dice)
    rest = residue(dice)
    hours = dice.pick(None, np.full(dice.steps, 2.0), dice.rng.uniform(0.5, 2, dice.steps).round(1))
    return u.Plant(
        units=(*units, *dice.sizes),
        residue=rest,
        horizon=Horizon(dice.steps, hours=hours),
        scenarios=Scenarios((0, 1), (0.3, 0.7)) if dice.scenarios > 1 else Scenarios(),
        constant=dice.pick(0.0, 70.0),
        sign=dice.pick(1, 1, -1),
    )
