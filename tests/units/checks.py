"""Assertions on what the recogniser finds."""

import pytest

from energyconv.ir import Scenarios
from energyconv.units import plant as u
from energyconv.units import plant_of, system_of
from tests.units.models import network
from tests.units.plants import optimum


def recognised(system, residue=()):
    """Return the plant, which has the optimum and leaves just the named constraints."""
    found = plant_of(system)
    assert {row.label for row in found.plant.residue.rows} == set(residue)
    assert optimum(system_of(found.plant)) == pytest.approx(optimum(system))
    return found.plant


def assert_unit(part, kind, *others, **fields):
    unit = recognised(network(part, *others)).unit["unit"]
    assert type(unit) is kind
    return assert_fields(unit, **fields)


def assert_fields(holder, **fields):
    for name, value in fields.items():
        found = getattr(holder, name)
        assert found == (pytest.approx(value) if isinstance(value, float | list) else value), name
    return holder


def assert_commitment(part, **fields):
    return assert_fields(assert_unit(part, u.Source).commitment, **fields)


TWO = Scenarios((0, 1), (0.5, 0.5))
