"""Units written in random ways, right and wrong: each keeps the optimum."""

from math import inf

import numpy as np
import pytest

from energyconv.ir import Domain, Edge
from energyconv.ir.builder import t, window
from energyconv.units import plant_of
from tests.units.models import Part, last, network
from tests.units.plants import Dice
from tests.units.test_properties import MUTATIONS, is_kept


def committed_unit(dice):
    part, edge = Part("unit"), dice.pick(*Edge)

    def before(term):
        return term[t - 1, edge if dice.pick(*[True] * 9, False) else dice.pick(*Edge)]

    power = part.flow("power", upper=dice.pick(None, 15, 12), cost=20)
    count, state = dice.pick(1, 1, 2), dice.pick(Domain.INTEGER, Domain.INTEGER, Domain.CONTINUOUS)
    on = part.flow("on", upper=count, cost=dice.pick(0, 150), domain=state)
    domain = dice.pick(Domain.CONTINUOUS, Domain.CONTINUOUS, Domain.BINARY)
    start, stop = (part.flow(x, cost=dice.pick(0, 90, 90, 300, -9), domain=domain) for x in "vw")
    was, rise = before(on) + (t == 0) * (edge is Edge.ZERO) * dice.pick(0, 1), power - before(power)
    laws = dice.pick([on - was == start - stop], [start >= on - was, stop >= was - on])
    options = [
        window(start, dice.pick(0, -1, -2), 0, edge) <= on,
        window(stop, dice.pick(0, -1, -2), 0, dice.pick(edge, edge, Edge.DROP))
        <= dice.pick(1, count) - on,
        dice.pick(power <= 15 * on - 6 * start, power <= 15 * on - 6 * stop[t + 1, edge]),
        dice.pick(rise <= 3 * was + 8 * start, rise <= 3 + 12 * (1 - was), rise <= 7),
        dice.pick(-rise <= 3 * on + 8 * stop, -rise <= 3 + 12 * (1 - on), -rise <= 5),
        dice.pick(on[0] == 0, on[0] == 1, on[0] + on[1] >= 1, start <= 1, start <= 1, stop <= 1),
    ]
    rows = [power >= 6 * on, power <= 15 * on, *laws, *(x for x in options if dice.pick(0, 1))]
    for k, relation in enumerate(rows):
        part.constrain(f"row_{k}", relation)
    part.gives(power)
    return part


def store(dice):
    part, edge = Part("unit"), dice.pick(*Edge)
    size = dice.pick(1, part.size("size", dice.pick(0, 1), dice.pick(None, 2), cost=60))
    level = part.flow("level", dice.pick(0, 0, 2))
    charge = part.flow("charge", dice.pick(0, 0, 0, 1, None), cost=dice.pick(0, 0, 4, -4))
    discharge = part.flow("discharge", upper=dice.pick(None, 0, 4), cost=dice.pick(0, 0, 4))
    spill = part.flow("spill", upper=dice.pick(0, 0, 1, None), cost=dice.pick(0, 1, -1))
    gain = dice.pick(1, 0.8) * charge - discharge - spill + dice.pick(0, 0, 1, -1)
    kept = dice.pick(1, 1, 0.9)
    rows = [
        dice.pick(
            level == kept * level[t - 1, edge] + gain, level[t + 1, edge] == kept * level + gain
        ),
        level <= 9 * size,
        charge <= 5 * dice.pick(size, size, 1),
        discharge <= 6 * dice.pick(size, size, inf),
        dice.pick(level[0] == 3, level[0] == last(level), last(level) >= 4, level >= 0, level >= 0),
    ]
    for k, relation in enumerate(rows):
        part.constrain(f"row_{k}", relation)
    part.cost("end_value", dice.pick(0, 0, -50) * last(level))
    part.gives(discharge - charge)
    return part


@pytest.mark.parametrize("make", [committed_unit, store])
def test_a_random_form_keeps_the_optimum(make):
    matches = 0
    for seed in range(MUTATIONS):
        dice, market = Dice(seed), Part("market")
        prices = market.given("price", dice.rng.uniform(dice.pick(0, -30), 90, dice.steps))
        market.gives(market.flow("buy", upper=9, cost=prices))
        demand = dice.rng.uniform(dice.pick(0, -9), 25, dice.steps) * dice.rng.integers(
            2, size=dice.steps
        )
        system = network(make(dice), market, demand=np.round(demand))
        matches += is_kept(system, seed) and not plant_of(system).plant.residue
    assert MUTATIONS / 20 < matches < MUTATIONS
