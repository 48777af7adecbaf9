"""The smallest models of each format, with the parts that the tests here vary."""

import json

import netCDF4

from tests.support import FIXTURES
from tests.validation.support import put

SERIES = "10.5\n20\n5\n"
OPTIMUM = 106.5
"""Of the GEMS, GBOML and LP models: a demand of 35.5, served at a cost of 3."""

LP = "Minimize\n cost: 3 p\nSubject To\n serve: p >= 35.5\nEnd\n"
MPS = "NAME m\nROWS\n N cost\n G serve\nCOLUMNS\n p cost 3 serve 1\nRHS\n rhs serve 35.5\nENDATA\n"
SHOP = (FIXTURES / "shop" / "cascade.yaml").read_text()

GBOML_NODE = """\
#NODE {name}
#PARAMETERS
demand = {demand};
#VARIABLES
internal: p[T];
#CONSTRAINTS
{left} >= demand[t];
#OBJECTIVES
min: 3 * p[t];
"""
GEMS_LIBRARY = """\
library:
  id: lib
  models:
    - id: unit
      parameters:
        - {{id: demand, time-dependent: true, scenario-dependent: false}}
      variables:
        - {{id: p, lower-bound: 0}}
      constraints:
        - id: serve
          expression: {left} >= demand
      objective-contributions:
        - {{id: cost, expression: sum(3 * p)}}
"""
GEMS_SYSTEM = """\
system:
  id: small
  components:
    - id: {name}
      model: lib.unit
      parameters:
        - {{id: demand, time-dependent: true, scenario-dependent: false, value: {series}}}
"""


def file(folder, name, content):
    put(folder, {name: content})
    return folder / name


def gboml_node(name="u", demand="{10.5, 20, 5}", left="p[t]"):
    return GBOML_NODE.format(name=name, demand=demand, left=left)


def gboml(folder, body=None, steps=3, **node):
    return file(folder, "model.gboml", f"#TIMEHORIZON T = {steps};\n{body or gboml_node(**node)}")


def gems(folder, name="u", series="demand", left="p", steps=3, config=""):
    horizon = f"time-scope: {{first-time-step: 0, last-time-step: {steps - 1}}}\n"
    files = {
        "system.yml": GEMS_SYSTEM.format(name=json.dumps(name), series=json.dumps(series)),
        "model-libraries/lib.yml": GEMS_LIBRARY.format(left=left),
        "data-series/demand.tsv": SERIES,
        "optim-config.yml": horizon + config,
    }
    put(folder / "study" / "input", files)
    return folder / "study"


def shop(folder, old="", new=""):
    return file(folder, "case.yaml", SHOP.replace(old, new))


def smspp(folder, name="model.nc4", refers_to=None, steps=3, kind="NETCDF4"):
    """Write one slack unit that meets a demand, or a reference to another file."""
    folder.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(folder / name, "w", format=kind) as root:
        root.setncattr("SMS++_file_type", 1)
        block = root.createGroup("Block_0")
        if refers_to:
            block.filename = refers_to
            return folder / name
        block.type = "UCBlock"
        for axis, size in {"TimeHorizon": steps, "NumberUnits": 1, "NumberNodes": 1}.items():
            block.createDimension(axis, size)
        demand = block.createVariable(
            "ActivePowerDemand", "f8", ("NumberNodes", "TimeHorizon"), chunksizes=(1, 3)
        )
        demand[0, :3] = [10.5, 20, 5]
        unit = block.createGroup("UnitBlock_0")
        unit.type = "SlackUnitBlock"
        unit.createVariable("MaxPower", "f8")[...] = 100
        unit.createVariable("ActivePowerCost", "f8")[...] = 3
    return folder / name
