"""Build SMS++ files with the netCDF library alone, and read them back the same way.

A block is a dictionary: `type`, `name` and `filename` are attributes, dictionaries are groups,
counts are dimensions, and the rest are variables. Run this module to rebuild the fixture.
"""

import re

import netCDF4
import numpy as np

import energyconv
from tests.support import FIXTURES

FIXTURE = FIXTURES / "smspp" / "unit-commitment.nc4"
_COUNT = re.compile(
    r"TimeHorizon|Number(?!Pieces$|PollutantZones$)\w+|Total\w+|Num(?!NonzeroAtRow)[A-Z]\w+"
    r"|NNodes|NAr[cC]s|PathDim|ScenarioSize|PolyFunction_(Num\w+|sign)"
)
RELAXING = {
    "type": "BlockSolverConfig",
    "SolverConfig_0": {
        "type": "ComputeConfig",
        "int_par_names": ["intRelaxIntVars"],
        "int_par_vals": [1],
    },
}
_CHARACTERS = ("PathNodeTypes", "Caller", "DataType", "ConstraintSide")


def save(path, *blocks, file_type=1, **named):
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncattr("SMS++_file_type", np.int32(file_type))
        tops = {f"Block_{k}": block for k, block in enumerate(blocks)} | named
        for variable, values in list(_define(dataset, tops)):
            if values.size:
                variable[...] = values if values.ndim else values[()]
    return path


def _define(group, block):
    for key, value in (each for each in block.items() if each[1] is not None):
        if isinstance(value, dict):
            yield from _define(group.createGroup(key), value)
        elif key in ("type", "name", "filename") or key.startswith("Replicate"):
            group.setncattr(key, value)
        elif _COUNT.fullmatch(key):
            group.createDimension(key, value)
        elif key != "ModelType":
            values = np.array(list(value), "S1") if key in _CHARACTERS else np.array(value)
            values = values.astype(object) if values.dtype.kind == "U" else values
            kind = str if values.dtype == object else values.dtype
            variable = group.createVariable(key, kind, [_axis(group, n) for n in values.shape])
            if key == "Model" and "ModelType" in block:
                variable.ModelType = block["ModelType"]
            yield variable, values


def _axis(group, size):
    """Name a dimension of this size: a count of the block or of its parent, or else a new one."""
    for owner in (group, group.parent):
        for name, dimension in owner.dimensions.items():
            if len(dimension) == size and (owner is group or name not in group.dimensions):
                return dimension
    return group.createDimension(f"n{size}", size)


def contents(path):
    """Return every attribute, dimension and variable of a file, by its path in the file."""
    found = {}

    def visit(group):
        prefix = group.path.rstrip("/")
        found.update({f"{prefix}@{key}": group.getncattr(key) for key in group.ncattrs()})
        found.update({f"{prefix}#{key}": len(each) for key, each in group.dimensions.items()})
        for key, variable in group.variables.items():
            variable.set_auto_maskandscale(False)
            found[f"{prefix}/{key}"] = np.asarray(variable[...])
            found.update({f"{prefix}/{key}@{x}": variable.getncattr(x) for x in variable.ncattrs()})
        for each in group.groups.values():
            found[f"{each.path}/"] = "group"
            visit(each)

    with netCDF4.Dataset(path) as dataset:
        visit(dataset)
    return found


def optimum(source, **options):
    """Return the optimum, or the status if there is none."""
    solution = energyconv.solve(source, gap=0, **options)
    return solution.objective if solution.status == "optimal" else solution.status


def grid(demand, *units, **more):
    """A UCBlock. `demand` is by step, or by node and step."""
    demand = np.atleast_2d(np.array(demand, dtype=float))
    return {
        "type": "UCBlock",
        "TimeHorizon": demand.shape[1],
        "NumberUnits": len(units),
        "NumberNodes": len(demand),
        "ActivePowerDemand": demand,
        **{f"UnitBlock_{k}": unit for k, unit in enumerate(units)},
        **more,
    }


def thermal(**data):
    """A unit of 100 at a cost of 1 that is free to start and stop."""
    free = {"MaxPower": 100.0, "StartUpLimit": 100.0, "ShutDownLimit": 100.0, "LinearTerm": 1.0}
    return {"type": "ThermalUnitBlock", **free, **data}


def source(cost, most=1000.0, **data):
    return {"type": "IntermittentUnitBlock", "MaxPower": most, "ActivePowerCost": cost, **data}


def slack(cost=100.0, **data):
    return {"type": "SlackUnitBlock", "MaxPower": 1000.0, "ActivePowerCost": cost, **data}


def battery(**data):
    limits = {"MinStorage": 0.0, "MaxStorage": 100.0, "MaxPower": 100.0}
    return {"type": "BatteryUnitBlock", **limits, **data}


def hydro(volume, **data):
    """One reservoir, and one turbine that makes a unit of power from a unit of water."""
    limits = {"MaxVolumetric": 1000.0, "MaxFlow": 1000.0, "MaxPower": 1000.0, "LinearTerm": 1.0}
    return {"type": "HydroUnitBlock", "InitialVolumetric": volume, **limits, **data}


def hydro_system(*units, **function):
    return {
        "type": "HydroSystemUnitBlock",
        "NumberHydroUnits": len(units),
        **{f"HydroUnitBlock_{k}": unit for k, unit in enumerate(units)},
        "PolyhedralFunctionBlock": {"type": "PolyhedralFunctionBlock", **function},
    }


def link(most, **data):
    """The data of a UCBlock with one line from node 0 to node 1."""
    return {"NumberLines": 1, "StartLine": [0], "EndLine": [1], "MaxPowerFlow": [most], **data}


def paths(*texts):
    """An AbstractPath group. In `"B0 Vx_battery:0:1"` each word is a node."""
    hops = [(word[0], *word[1:].split(":")) for text in texts for word in text.split()]
    none = 4294967295
    return {
        "PathDim": len(texts),
        "PathStart": np.cumsum([0, *(len(text.split()) for text in texts)])[:-1],
        "PathNodeTypes": [hop[0] for hop in hops],
        "PathGroupIndices": np.array([hop[1] for hop in hops], dtype=object),
        "PathElementIndices": [int(hop[2]) if len(hop) > 2 else none for hop in hops],
        "PathRangeIndices": [int(hop[3]) if len(hop) > 3 else none for hop in hops],
    }


def stochastic(inner, *mappings):
    """A StochasticBlock. A mapping is (function, path, source range, target range)."""
    return {
        "type": "StochasticBlock",
        "NumberDataMappings": len(mappings),
        "FunctionName": [each[0] for each in mappings],
        "SetElements": [end for each in mappings for end in (*each[2], *each[3])],
        "AbstractPath": paths(*(each[1] for each in mappings)),
        "Block": inner,
    }


def two_stage(inner, rows, mappings, first_stage=(), weights=None):
    sizes = {"NumberScenarios": len(rows), "ScenarioSize": len(rows[0])}
    pool = {"type": "DiscreteScenarioSet", **sizes, "Scenarios": rows, "PoolWeights": weights}
    return {
        "type": "TwoStageStochasticBlock",
        "NumberScenarios": len(rows),
        "DiscreteScenarioSet": pool,
        "StaticAbstractPath": paths(*first_stage),
        "StochasticBlock": stochastic(inner, *mappings),
    }


def unit_commitment():
    """Two buses over six hours: coal and wind in the north, gas and a battery in the south."""
    coal = {
        "type": "ThermalUnitBlock",
        "name": "coal",
        "MinPower": 40.0,
        "MaxPower": 120.0,
        "DeltaRampUp": 40.0,
        "DeltaRampDown": 40.0,
        "LinearTerm": 25.0,
        "ConstTerm": 150.0,
        "StartUpCost": 900.0,
        "MinUpTime": np.uint32(3),
        "MinDownTime": np.uint32(2),
        "InitUpDownTime": np.int32(4),
        "InitialPower": 60.0,
    }
    gas = thermal(name="gas", MinPower=15.0, LinearTerm=70.0, StartUpCost=200.0)
    wind = source(0.0, [50.0, 70.0, 35.0, 10.0, 5.0, 30.0], name="wind")
    losses = {"StoringBatteryRho": 0.9, "ExtractingBatteryRho": 1.1, "InitialStorage": -1.0}
    store = battery(name="battery", MaxStorage=40.0, MaxPower=20.0, **losses)
    return grid(
        [[35, 30, 40, 50, 55, 40], [45, 40, 70, 125, 135, 70]],
        *(coal, wind, gas, store, slack(3000.0, name="shedding")),
        NodeName=["north", "south"],
        GeneratorNode=np.uint32([0, 0, 1, 1, 1]),
        **link(80.0, MinPowerFlow=[-80.0], LineName=["corridor"]),
    )


if __name__ == "__main__":
    energyconv.convert(save(FIXTURE.with_suffix(".tmp"), unit_commitment()), FIXTURE)
    FIXTURE.with_suffix(".tmp").unlink()
