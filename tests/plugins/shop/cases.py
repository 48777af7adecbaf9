"""Small cases whose optima can be worked out on paper.

Gravity is 10 and the head 100 m, so one m3/s gives one MW, and an hour of it is one MWh of water.
"""

import copy
from datetime import datetime, timedelta

import pytest
import yaml

import energyconv
from energyconv.diagnostics import Log
from energyconv.io.files import Files
from energyconv.validation.schema import check_schema
from energyconv_shop.reader.sources import layers_of

START = datetime(2031, 3, 3)
NAN = float("nan")
MWH = 0.0036
"""The Mm3 that give one MWh."""


def hourly(*values):
    return {START + timedelta(hours=k): value for k, value in enumerate(values)}


def by_scenario(*rows):
    return {"Scenario #": "1 2"} | hourly(*rows)


def xy(x, y, ref=0):
    return {"ref": ref, "x": list(x), "y": list(y)}


def worth(per_mwh):
    return [xy([0], [per_mwh / MWH])]


def lake(mwh=1000, level=200, **more):
    flat = xy([0, 100], [level, level])
    return {"max_vol": 100, "vol_head": flat, "start_vol": mwh * MWH, **more}


def machine(least=0, most=100, efficiency=100, **more):
    return {"p_nom": 100, "turb_eff_curves": [xy([least, most], [efficiency] * 2, 100)], **more}


def empty(steps):
    time = {"starttime": START, "endtime": START + timedelta(hours=steps), "timeunit": "hour"}
    commands = ["set gravity 10", "start sim 1"]
    return {"time": time, "model": {}, "connections": [], "commands": commands}


def hydro(*prices):
    """1000 MWh of water that is worth nothing, a 100 MW unit and a market."""
    return changed(
        empty(len(prices)),
        "Lake>Station G1>Station",
        reservoir={"Lake": lake()},
        plant={"Station": {"outlet_line": 100}},
        generator={"G1": machine()},
        market={"Spot": {"sale_price": hourly(*prices)}},
    )


def changed(case, links="", commands=(), **objects):
    """Add connections (`A>B`, or `A>B:spill`), commands, and attributes by type and name."""
    case = copy.deepcopy(case)
    for kind, named in objects.items():
        for name, attributes in named.items():
            case["model"].setdefault(kind, {}).setdefault(name, {}).update(attributes)
    for link in links.split():
        ends, _, role = link.partition(":")
        entry = dict(zip(("from", "to"), ends.split(">"), strict=True))
        case["connections"].append(
            entry | ({"connection_type": f"connection_{role}"} if role else {})
        )
    case["commands"] += commands
    return case


def rewired(case, links, **objects):
    return changed(case | {"connections": []}, links, **objects)


def saved(case, folder, name="case.yaml"):
    path = folder / name
    path.write_text(yaml.safe_dump(case, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def optimum(source, **options):
    """Return the objective, or else the status."""
    solution = energyconv.solve(source, gap=0, **options)
    return solution.objective if solution.status == "optimal" else solution.status


def near(expected):
    return expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-8, abs=1e-5)


def schema_findings(path):
    log = Log()
    for layer in layers_of(path, Files(), Log()):
        check_schema(layer, "energyconv_schemas:shop.json", log)
    return messages(log)


def messages(diagnostics):
    return "\n".join(map(str, diagnostics))


def with_lake(case, commands=(), **attributes):
    return changed(case, "", commands, reservoir={"Lake": attributes})


def with_plant(case, commands=(), **attributes):
    return changed(case, "", commands, plant={"Station": attributes})


def with_unit(case, commands=(), **attributes):
    return changed(case, "", commands, generator={"G1": attributes})


def with_market(case, commands=(), **attributes):
    return changed(case, "", commands, market={"Spot": attributes})
