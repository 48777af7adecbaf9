"""Damaged input gives a model or a diagnostic. ENERGYCONV_MUTATIONS sets how many are tried."""

import os
import random
from contextlib import suppress
from math import inf, nan

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.reading import ReadContext
from energyconv_smspp import reader
from energyconv_smspp.document.netcdf import parse
from energyconv_smspp.document.schema import CLASSES
from energyconv_smspp.document.tree import Array, Group
from energyconv_smspp.reader import container
from energyconv_smspp.writer.normalising import normalised
from tests.plugins.smspp.equations import test_networks, test_units, test_wrappers
from tests.plugins.smspp.files import FIXTURE, grid, slack

COUNT = int(os.environ.get("ENERGYCONV_MUTATIONS", "600"))
VALUES = [0, 1, 2, 3, -1, 0.5, 7, 1e300, 4294967295, inf, -inf, nan, "B", "0", ""]
SETTINGS = ["UnitBlock_0.MaxPower", "node_0.ActivePowerDemand", "line_0.Efficiency", "Block_0.Cost"]


def mutate(root, rng):
    group = rng.choice(list(root.walk())[1:] or [root])
    fields = CLASSES.get(group.text("type"), {})
    name = rng.choice([*group.arrays, *group.arrays, *fields, "A"])
    match rng.randrange(7):
        case 0 | 1 if name in group.arrays and group.arrays[name].values.dtype.kind in "fiu":
            values = group.arrays[name].values.astype(float)
            values.flat[rng.randrange(values.size or 1) :] = rng.choice(VALUES[:12])
            group.arrays[name] = group.arrays[name]._replace(values=values)
        case 0 | 1 | 2:
            shape = [rng.randrange(4) for _ in range(rng.randrange(4))]
            value = rng.choice(VALUES)
            values = np.full(shape, value, dtype=object if isinstance(value, str) else float)
            group.arrays[name] = Array(tuple(f"n{size}" for size in shape), values, {})
        case 3:
            axes = [axis for each in fields.values() for axis in each.axes]
            group.dimensions[rng.choice([*group.dimensions, *axes, "NumVar"])] = rng.randrange(5)
        case 4:
            holder = rng.choice([group.arrays, group.dimensions, group.groups, group.attributes])
            holder.pop(rng.choice([*holder, "none"]), None)
        case 5:
            group.attributes["type"] = rng.choice([*CLASSES, "Other"])
        case 6:
            key = rng.choice([*group.groups, "NetworkBlock_0", "Block"])
            group.groups[key] = rng.choice(
                [*list(root.walk())[1:], Group(place=group.place)]
            ).copy()


def test_a_changed_tree_gives_a_model_or_a_diagnostic(file, monkeypatch):
    rng, models = random.Random(0), 0
    modules = (test_units, test_networks, test_wrappers)
    blocks = [block for module in modules for block, _ in module.CASES.values()]
    seeds = list(parse(file(*blocks).read_bytes(), "seed").groups.values())
    path, root = file(), parse(file().read_bytes(), "seed")
    monkeypatch.setattr(container, "parse", lambda data, name: root)
    for _ in range(COUNT):
        root.groups = {"Block_0": rng.choice(seeds).copy()}
        for _ in range(rng.choice([1, 1, 2, 3])):
            mutate(root, rng)
        context = ReadContext(
            steps=rng.choice([None, None, None, range(1), range(1, 2)]),
            scenarios=rng.choice([None, None, None, (1,)]),
            settings=rng.choice([{}, {}, {}, {rng.choice(SETTINGS): 2.0}]),
        )
        with suppress(energyconv.EnergyconvError):
            system = reader.read(path, context)
            normalised(system.document("smspp"))
            if not system.obstacles:
                compile_system(system)
            models += 1
    assert 0 < models < COUNT


@pytest.mark.usefixtures("child_process")
@pytest.mark.parametrize("large", [False, True])
def test_changed_bytes_give_a_model_or_a_diagnostic(large, file, tmp_path):
    rng, errors = random.Random(1), 0
    clean = (FIXTURE if large else file(grid([1, 2], slack()))).read_bytes()
    for _ in range(COUNT // 40):
        data = bytearray(clean)
        for _ in range(rng.choice([1, 2, 8])):
            data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
        (tmp_path / "damaged.nc").write_bytes(data)
        try:
            energyconv.read(tmp_path / "damaged.nc", format="smspp")
        except energyconv.InvalidInputError as error:
            errors += 1
            assert all(each.place for each in error.diagnostics)
    assert errors
