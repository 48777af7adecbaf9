"""A UCBlock as a plain MILP, row by row, which shares no code with the plugin."""

from collections import defaultdict
from math import inf

import highspy
import numpy as np

RESERVES = ("Primary", "Secondary")


class Reference:
    def __init__(self, grid):
        self.grid, self.steps = grid, range(grid["TimeHorizon"])
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.cost = self.column(0, 0) * 1
        self.sums = defaultdict(lambda: self.column(0, 0) * 1)
        self.generators = 0
        for k in range(grid["NumberUnits"]):
            unit = grid[f"UnitBlock_{k}"]
            getattr(self, unit["type"].removesuffix("UnitBlock").lower())(unit)
        self.network()

    def optimum(self):
        self.highs.minimize(self.cost)
        status = self.highs.modelStatusToString(self.highs.getModelStatus()).lower()
        return self.highs.getObjectiveValue() if status == "optimal" else status

    def column(self, lower=0, upper=inf, whole=False):
        add = self.highs.addIntegral if whole else self.highs.addVariable
        return add(lb=float(lower), ub=float(upper))

    def columns(self, lower=0, upper=inf, whole=False):
        return [self.column(lower, upper, whole) for _ in self.steps]

    def rows(self, *relations):
        for relation in relations:
            self.highs.addConstr(relation)

    def series(self, unit, name, default=0.0):
        return np.broadcast_to(unit.get(name, default), len(self.steps)).astype(float).tolist()

    def reserves(self):
        return [self.columns(0, inf if f"{each}Demand" in self.grid else 0) for each in RESERVES]

    def design(self, unit, prefix=""):
        if not (cost := unit.get(f"{prefix}InvestmentCost")):
            return self.column(1, 1)
        most = unit.get(f"{prefix}MaxCapacityDesign", 1)
        x = self.column(unit.get(f"{prefix}MinCapacityDesign", 0), abs(most), most < 0)
        self.cost += unit.get("Scale", 1) * cost * x
        return x

    def generator(self, unit, power, reserves, inertia=None, consumed=None):
        g, scale = self.generators, unit.get("Scale", 1)
        self.generators += 1
        node = self.grid["GeneratorNode"][g]
        for t in self.steps:
            self.sums["node", node, t] += scale * (power[t] - (consumed[t] if consumed else 0))
            for service, amount in zip((*RESERVES, "Inertia"), (*reserves, inertia), strict=True):
                if amount and f"{service}Demand" in self.grid:
                    self.sums[service, self.grid[f"{service}Zones"][node], t] += scale * amount[t]
            if "PollutantRho" in self.grid:
                self.sums["emitted"] += scale * float(self.grid["PollutantRho"][t, 0, g]) * power[t]

    def pay(self, unit, **amounts):
        for name, amount in amounts.items():
            for price, each in zip(self.series(unit, name), amount, strict=True):
                self.cost += unit.get("Scale", 1) * price * each

    def thermal(self, unit):
        def s(name, default=0.0):
            return self.series(unit, name, default)

        most = np.multiply(s("Availability", 1), s("MaxPower")).tolist()
        least = np.where(s("Availability", 1), s("MinPower"), 0).tolist()
        start, stop = s("StartUpLimit", least), s("ShutDownLimit", least)
        up, down = (max(unit.get(name, 0), 1) for name in ("MinUpTime", "MinDownTime"))
        past = unit.get("InitUpDownTime", up if unit.get("InitialPower") else -down)
        was_on = int(past > 0)
        initial = was_on * max(unit.get("InitialPower", 0), s("MinPower")[0])
        u, v, w = (self.columns(0, 1, True) for _ in range(3))
        p, (r1, r2) = self.columns(), self.reserves()
        for t in self.steps:
            r = r1[t] + r2[t]
            on, power = (u[t - 1], p[t - 1]) if t else (was_on, initial)
            if t < (up - past if was_on else down + past):
                self.rows(u[t] == was_on)
            self.rows(
                u[t] - on == v[t] - w[t],
                sum(v[max(t - up + 1, 0) : t + 1]) <= u[t],
                sum(w[max(t - down + 1, 0) : t + 1]) <= 1 - u[t],
                least[t] * u[t] <= p[t] - r,
                p[t] + r <= most[t] * u[t] - (most[t] - start[t]) * v[t],
                r1[t] <= s("PrimaryRho")[t] * p[t],
                r2[t] <= s("SecondaryRho")[t] * p[t],
            )
            if t + 1 in self.steps:
                self.rows(p[t] + r <= most[t] * u[t] - (most[t] - stop[t + 1]) * w[t + 1])
            switching = 1000 * (v[t] + w[t])
            if "DeltaRampUp" in unit:
                self.rows(p[t] - power + r <= s("DeltaRampUp")[t] + switching)
            if "DeltaRampDown" in unit:
                self.rows(power - p[t] + r <= s("DeltaRampDown")[t] + switching)
        if initial > stop[0]:
            self.rows(w[0] == 0)
        self.pay(unit, LinearTerm=p, ConstTerm=u, StartUpCost=v, ShutDownCost=w)
        self.pay(unit, PrimarySpinningReserveCost=r1, SecondarySpinningReserveCost=r2)
        inertia = [s("InertiaCommitment")[t] * u[t] for t in self.steps]
        consumed = [s("FixedConsumption")[t] * (1 - u[t]) for t in self.steps]
        self.generator(unit, p, (r1, r2), inertia, consumed)

    def intermittent(self, unit):
        size = unit.get("Kappa", 1) * self.design(unit)
        least, most = self.series(unit, "MinPower"), self.series(unit, "MaxPower")
        p, (r1, r2) = self.columns(-inf), self.reserves()
        for t in self.steps:
            self.rows(
                least[t] * size <= p[t] - r1[t] - r2[t],
                p[t] <= most[t] * size,
                r1[t] + r2[t] <= unit.get("Gamma", 0) * (most[t] * size - p[t]),
            )
        self.rows(sum(p) == self.column(-inf, unit.get("MaxGeneration", inf)))
        self.pay(unit, ActivePowerCost=p)
        self.generator(unit, p, (r1, r2), [unit.get("InertiaPower", 0) * each for each in p])

    def slack(self, unit):
        p = self.columns(min(unit["MaxPower"], 0), max(unit["MaxPower"], 0))
        r1, r2 = (self.columns(0, unit.get(f"Max{each}Power", 0)) for each in RESERVES)
        inertia = self.columns(0, unit.get("MaxInertia", 0))
        self.pay(unit, ActivePowerCost=p, PrimaryCost=r1, SecondaryCost=r2, InertiaCost=inertia)
        self.generator(unit, p, (r1, r2), inertia)

    def battery(self, unit):
        def s(name, default=0.0):
            return self.series(unit, name, default)

        built, converter = self.design(unit, "Battery"), self.design(unit, "Converter")
        size, most = unit.get("Kappa", 1) * built, s("MaxPower")
        least, initial = s("MinPower", np.negative(most)), unit.get("InitialStorage", 0)
        c, d, e, (r1, r2) = self.columns(), self.columns(), self.columns(-inf), self.reserves()
        p = [d[t] - c[t] for t in self.steps]
        if not unit.get("ConverterInvestmentCost") and "ConverterMaxPower" not in unit:
            converter = built
        limited = any("Converter" in name or "InvestmentCost" in name for name in unit)
        for t in self.steps:
            kept = s("StandingBatteryRho", 1)[t] * e[t - 1] if t or initial < 0 else initial
            gain = s("StoringBatteryRho", 1)[t] * c[t] - s("ExtractingBatteryRho", 1)[t] * d[t]
            self.rows(
                e[t] == gain + kept - s("Demand")[t],
                s("MinStorage")[t] * size <= e[t],
                e[t] <= s("MaxStorage")[t] * size,
                least[t] * size <= p[t] - r1[t] - r2[t],
                p[t] + r1[t] + r2[t] <= most[t] * size,
                c[t] <= -unit.get("MaxCRateCharge", 1) * least[t] * size,
                d[t] <= unit.get("MaxCRateDischarge", 1) * most[t] * size,
                r1[t] <= s("MaxPrimaryPower")[t] * size,
                r2[t] <= s("MaxSecondaryPower")[t] * size,
            )
            if limited and (power := s("ConverterMaxPower", most)[t]) > 0:
                kappa = unit.get("ConverterKappa", unit.get("Kappa", 1))
                self.rows(c[t] + d[t] <= kappa * power * converter)
            rise = self.column(-s("DeltaRampDown", inf)[t], s("DeltaRampUp", inf)[t])
            self.rows(rise == p[t] - (p[t - 1] if t else unit.get("InitialPower", 0)))
        self.pay(unit, Cost=[-each for each in p])
        self.generator(unit, p, (r1, r2))

    def hydro(self, unit):
        flows = [self.arc(unit, k) for k in range(unit["NumberArcs"])]
        for n, initial in enumerate(unit["InitialVolumetric"]):
            volume = self.columns(0, unit["MaxVolumetric"])
            for t in self.steps:
                level = (volume[t - 1] if t or initial < 0 else initial) + unit["Inflows"][n][t]
                for end, delay, sign in (
                    ("EndArc", "DownhillFlow", 1),
                    ("StartArc", "UphillFlow", -1),
                ):
                    for k, flow in enumerate(flows):
                        when = t - (unit[delay][k] if delay in unit else 0)
                        if unit[end][k] == n and when in self.steps:
                            level = level + sign * flow[when]
                self.rows(volume[t] == level)

    def arc(self, unit, k):
        def own(name, default=0.0):
            return float(unit[name][k]) if name in unit else default

        f, p = self.columns(own("MinFlow"), own("MaxFlow")), self.columns(-inf)
        r1, r2 = self.reserves()
        first = sum(unit["NumberPieces"][:k])
        for t in self.steps:
            r = r1[t] + r2[t]
            self.rows(p[t] - r >= own("MinPower"), p[t] + r <= own("MaxPower"))
            if own("MinFlow") < 0:
                self.rows(p[t] == unit["LinearTerm"][first] * f[t], r == 0)
            else:
                self.rows(r1[t] <= own("PrimaryRho") * p[t], r2[t] <= own("SecondaryRho") * p[t])
                for j in range(first, first + unit["NumberPieces"][k]):
                    self.rows(p[t] <= unit["LinearTerm"][j] * f[t] + unit["ConstantTerm"][j])
            rise = self.column(-own("DeltaRampDown", inf), own("DeltaRampUp", inf))
            self.rows(rise == f[t] - (f[t - 1] if t else own("InitialFlowRate")))
            self.cost += own("ActivePowerCost") * p[t]
        self.generator(unit, p, (r1, r2), [own("InertiaPower") * each for each in p])
        return f

    def network(self):
        grid = self.grid
        for t in self.steps:
            angles = [self.column(-inf) for _ in range(grid["NumberNodes"])]
            for k, (start, end) in enumerate(zip(grid["StartLine"], grid["EndLine"], strict=True)):
                flow, amount = (
                    self.column(grid["MinPowerFlow"][k], grid["MaxPowerFlow"][k]),
                    self.column(),
                )
                self.rows(amount >= flow, amount >= -flow)
                self.cost += grid["NetworkCost"][k] * amount
                if susceptance := grid["LineSusceptance"][k]:
                    self.rows(flow == susceptance * (angles[start] - angles[end]))
                self.sums["node", start, t] -= flow
                self.sums["node", end, t] += (1 if susceptance else grid["Efficiency"][k]) * flow
            for n, demand in enumerate(grid["ActivePowerDemand"]):
                self.rows(self.sums["node", n, t] == float(demand[t]))
            for service in (*RESERVES, "Inertia"):
                for z, demand in enumerate(grid.get(f"{service}Demand", ())):
                    self.rows(self.sums[service, z, t] >= demand[t])
        if "PollutantRho" in grid:
            self.rows(self.sums["emitted"] <= grid["PollutantBudget"][0])
