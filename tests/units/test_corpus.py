"""Real models: the plant with its residue has the source's optimum, under other data too."""

import numpy as np
import pytest

import energyconv
from energyconv.units import plant_of, system_of
from tests.support import corpus_cases
from tests.units.plants import optimum
from tests.units.test_properties import is_kept

TIED_SCENARIOS = {"two-stage-expec"}
"""The cases that have something which a plant cannot state."""

WITHOUT_RESIDUE = {
    "carrier-ammonia",
    "carrier-hydrogen",
    "cluster-validation-1",
    "cluster-validation-2",
    "cluster-validation-3",
    "gemspy-storage",
    "invest-no-battery",
    "joss-pv-battery",
    "legacy-thermal-clusters",
    "microgrid",
    "pypsa-converter-belgium",
    "qse-1-adequacy",
    "qse-2-unit-commitment",
    "remote-hub",
    "tutorial-microgrid",
    "tutorial-unit-commitment",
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
def test_the_plant_keeps_the_optimum(case):
    system = energyconv.read(case["path"])
    found = plant_of(system)
    assert any(each.changes_optimum for each in found.left_out) == (case["id"] in TIED_SCENARIOS)
    assert not (found.plant.residue and case["id"] in WITHOUT_RESIDUE)
    if case["id"] not in TIED_SCENARIOS:
        expected = pytest.approx(case["objective"], rel=case["rel_tol"])
        assert optimum(system_of(found.plant)) == expected
    if system.horizon.steps * len(system.nodes) < 1000:
        is_kept(perturbed(system, 0), case["id"])


@pytest.mark.parametrize("case", corpus_cases("gems", "optimal"))
def test_a_trip_through_gboml_changes_nothing(case, tmp_path):
    energyconv.write(energyconv.read(case["path"]), tmp_path / "model.gboml")
    plant = plant_of(energyconv.read(tmp_path / "model.gboml")).plant
    assert not (plant.residue and case["id"] in WITHOUT_RESIDUE)
    assert optimum(system_of(plant)) == pytest.approx(case["objective"], rel=case["rel_tol"])
