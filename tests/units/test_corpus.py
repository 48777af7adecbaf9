"""Real models: whatever is recognised has the source's optimum, under other data too."""

import numpy as np
import pytest

import energyconv
from energyconv.units import plant_of, system_of
from tests.support import corpus_cases
from tests.units.plants import optimum

RECOGNISED = {
    "cluster-validation-3",
    "gemspy-basic-balance",
    "gemspy-storage",
    "gemspy-time-series",
    "invest-no-battery",
    "microgrid",
    "pypsa-basic",
    "pypsa-converter-belgium",
    "pypsa-converter-small",
    "qse-1-adequacy",
    "tutorial-microgrid",
}


def perturbed(system, seed):
    """Scale each series, and each number that is not a count or a flag, by up to 40%."""
    rng = np.random.default_rng(seed)

    def data(node):
        factor = rng.uniform(0.6, 1.0)
        return {k: x * factor if np.ndim(x) or abs(x) > 9 else x for k, x in node.data.items()}

    return system.map_data(data)


@pytest.mark.parametrize(
    "case", [*corpus_cases("gems", "optimal"), *corpus_cases("gboml", "optimal")]
)
def test_what_is_recognised_keeps_its_optimum(case):
    system = energyconv.read(case["path"])
    found = plant_of(system)
    if found.plant is None:
        assert found.obstacles
        assert case["id"] not in RECOGNISED
        return
    assert optimum(system_of(found.plant)) == pytest.approx(case["objective"], rel=case["rel_tol"])
    system = perturbed(system, 0)
    if plant := plant_of(system).plant:
        assert optimum(system_of(plant)) == pytest.approx(optimum(system))


@pytest.mark.parametrize("case", corpus_cases("gems", "optimal"))
def test_a_trip_through_gboml_changes_nothing(case, tmp_path):
    system = energyconv.read(case["path"])
    energyconv.write(system, tmp_path / "model.gboml")
    plant = plant_of(energyconv.read(tmp_path / "model.gboml")).plant
    assert (plant is None) == (plant_of(system).plant is None)
    if plant is not None:
        assert optimum(system_of(plant)) == pytest.approx(case["objective"], rel=case["rel_tol"])
