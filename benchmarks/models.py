"""Seeded models of any size."""

from pathlib import Path

import netCDF4
import numpy as np
import yaml

import energyconv
from energyconv.ir import End, Horizon, Hyperedge, Model, Node, Shape, System
from energyconv.ir.builder import ModelBuilder, t


def ring(buses: int, steps: int) -> System:
    """Buses in a ring, each with a load, solar panels, three ramp-limited plants and a battery."""
    rng = np.random.default_rng(1)
    bus, solar, plant, battery, cable = _ring_models()
    daylight = np.maximum(0, -np.cos(np.arange(steps) * np.pi / 12))
    nodes, edges = [], []
    for k in range(buses):
        load = 220 + 120 * daylight + rng.uniform(-30, 30, steps)
        sun = 260 * daylight * rng.uniform(0.2, 1, steps)
        members = [
            Node(f"solar_{k}", solar, {"forecast": sun.round(2)}),
            Node(f"battery_{k}", battery, {"energy": float(rng.integers(150, 500))}),
            Node(f"cable_{k}", cable, {"limit": float(rng.integers(40, 100))}),
        ]
        for unit in range(3):
            data = {"size": float(rng.integers(90, 170)), "fuel": round(rng.uniform(15, 140), 1)}
            members.append(Node(f"plant_{k}_{unit}", plant, data))
        nodes += [Node(f"bus_{k}", bus, {"load": load.round(2)}), *members]
        ends = [End(each.name, "grid") for each in members]
        ends.append(End(f"cable_{(k + 1) % buses}", "far"))
        edges += [Hyperedge(f"{e.node}_{e.port}", (e, End(f"bus_{k}", "grid"))) for e in ends]
    return System("ring", tuple(nodes), tuple(edges), Horizon(steps))


def write_ring(folder: Path, buses: int, steps: int) -> Path:
    """Write the ring as `folder/gems` and `folder/gboml/grid.gboml`."""
    system = ring(buses, steps)
    energyconv.write(system, folder / "gems")
    energyconv.write(system, folder / "gboml" / "grid.gboml")
    return folder


def write_rivers(path: Path, reservoirs: int, steps: int) -> Path:
    """Write a SHOP case of cascades, each of five reservoirs with their plants."""
    rng = np.random.default_rng(2)
    hours = np.datetime64("2030-01-07T00:00:00") + np.arange(steps + 1) * np.timedelta64(1, "h")
    times = hours.tolist()

    def series(low: float, high: float) -> dict[object, float]:
        return dict(zip(times, rng.uniform(low, high, steps).round(2).tolist(), strict=False))

    model: dict[str, dict[str, object]] = {"reservoir": {}, "plant": {}, "generator": {}}
    links = []
    for k in range(reservoirs):
        floor = 600 - 110 * (k % 5)
        model["reservoir"][f"lake_{k}"] = {
            "max_vol": 30,
            "lrl": floor,
            "hrl": floor + 10,
            "vol_head": {"ref": 0, "x": [0, 30, 33], "y": [floor, floor + 10, floor + 11]},
            "start_vol": 18,
            "inflow": series(2, 12),
            "energy_value_input": 38,
        }
        model["plant"][f"station_{k}"] = {"outlet_line": floor - 100, "penstock_loss": [0.001]}
        curve = {"ref": 105, "x": [0, 30, 45], "y": [84, 93, 90]}
        model["generator"][f"unit_{k}"] = {"penstock": 1, "p_max": 45, "turb_eff_curves": [curve]}
        links += [(f"lake_{k}", f"station_{k}"), (f"unit_{k}", f"station_{k}")]
        links += [(f"station_{k - 1}", f"lake_{k}")] if k % 5 else []
    model["market"] = {"spot": {"sale_price": series(20, 60), "max_sale": 1e6}}
    case = {
        "time": {"starttime": times[0].replace(), "endtime": times[-1], "timeunit": "hour"},
        "model": model,
        "connections": [{"from": source, "to": target} for source, target in links],
        "commands": ["start sim 1"],
    }
    dumper = type("Plain", (yaml.CSafeDumper,), {"ignore_aliases": lambda *_: True})
    path.write_text(yaml.dump(case, Dumper=dumper, sort_keys=False))
    return path


def write_fleet(path: Path, units: int, steps: int) -> Path:
    """Write an SMS++ UCBlock of committed thermal units on one node."""
    rng = np.random.default_rng(3)
    with netCDF4.Dataset(path, "w") as file:
        file.setncattr("SMS++_file_type", np.int32(1))
        block = file.createGroup("Block_0")
        block.type = "UCBlock"
        for name, size in (("TimeHorizon", steps), ("NumberUnits", units), ("NumberNodes", 1)):
            block.createDimension(name, size)
        demand = block.createVariable("ActivePowerDemand", "f8", ("NumberNodes", "TimeHorizon"))
        demand[:] = units * rng.uniform(50, 90, (1, steps))
        for k in range(units):
            unit = block.createGroup(f"UnitBlock_{k}")
            unit.type = "ThermalUnitBlock"
            fields = {"MinPower": 30, "MaxPower": rng.integers(100, 200), "InitialPower": 70}
            fields |= {"DeltaRampUp": 50, "DeltaRampDown": 50, "StartUpCost": 400}
            fields |= {"LinearTerm": rng.integers(20, 90), "MinUpTime": 3, "MinDownTime": 2}
            for name, value in fields.items():
                unit.createVariable(name, "u4" if "Time" in name else "f8")[...] = value
    return path


def _ring_models() -> list[Model]:
    bus, solar, plant, battery, cable = builders = [
        ModelBuilder(name) for name in ("bus", "solar", "plant", "battery", "cable")
    ]
    unserved, load = bus.variable("unserved", lower=0), bus.parameter("load", Shape.STEP)
    bus.constrain("balance", bus.incoming("grid", "power") + unserved == load)
    bus.cost("outage", 5000 * unserved)

    forecast = solar.parameter("forecast", Shape.STEP)
    solar.port("grid", power=solar.variable("output", lower=0, upper=forecast))

    size = plant.parameter("size")
    output = plant.variable("output", lower=0, upper=size)
    plant.constrain("ramp", output - output[t - 1] <= size / 4)
    plant.cost("fuel_bill", plant.parameter("fuel") * output)
    plant.port("grid", power=output)

    energy = battery.parameter("energy")
    stored = battery.variable("stored", lower=0, upper=energy)
    taken, given = (
        battery.variable(name, lower=0, upper=energy / 3) for name in ("taken", "given")
    )
    battery.constrain("carry", stored == stored[t - 1] + 0.88 * taken - given)
    battery.port("grid", power=given - taken)

    limit = cable.parameter("limit")
    flow = cable.variable("flow", lower=-limit, upper=limit)
    cable.port("grid", power=-flow)
    cable.port("far", power=flow)
    return [builder.build() for builder in builders]
