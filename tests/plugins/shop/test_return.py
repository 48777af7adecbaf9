"""A case goes to another format, is edited there, and comes home; so do SHOP's results."""

import pytest
import yaml

import energyconv
from tests.plugins.shop.cases import (
    NAN,
    changed,
    hourly,
    hydro,
    lake,
    machine,
    near,
    optimum,
    saved,
    with_plant,
    xy,
)
from tests.support import FIXTURES, corpus_cases

CASCADE = FIXTURES / "shop" / "cascade.yaml"
ONE_ROUND = changed(
    hydro(5, 9, 3), "G2>Station", ["start sim 1"], generator={"G2": machine(10, 50, 90)}
)
FLOOD = lake(vol_head=xy([0, 10, 12], [190, 200, 202]), max_vol=10, start_vol=9.9, inflow=500)
WEIR, BENT_WEIR = xy([200, 202], [0, 900]), xy([200, 201, 202], [0, 100, 900])
FEATURES = {
    "flow_descr": changed(
        ONE_ROUND,
        "A>GA:spill GA>Lake B>GB:spill B>GC:spill GB>Lake",
        reservoir={
            "A": FLOOD | {"flow_descr": BENT_WEIR},
            "B": FLOOD | {"flow_descr": WEIR},
            "C": FLOOD | {"flow_descr": WEIR},
        },
        gate={"GA": {}, "GB": {"max_flow": 100}, "GC": {"discharge_fee": 7}},
    ),
    "max_p_constr": with_plant(ONE_ROUND, max_p_constr=hourly(120, NAN, 30)),
    "max_q_penalty_cost": with_plant(
        ONE_ROUND, max_q_constr=70, max_q_penalty_flag=1, max_q_penalty_cost=1200
    ),
    "power_ramping_down": with_plant(
        ONE_ROUND, ["set ramping /on"], power_ramping_down=10, max_p_constr=hourly(NAN, NAN, 5)
    ),
    "min_vol_constr": changed(ONE_ROUND, reservoir={"Lake": {"min_vol_constr": 3.4}}),
}


def came_home(source, via, folder, **edit):
    """Return the objects of the case that comes back, once it has shown the edited optimum."""
    abroad, home = folder / via, folder / "home.yaml"
    energyconv.convert(source, abroad)
    report = energyconv.convert(abroad, home, target_format="shop", **edit)
    assert optimum(home) + report.objective_offset == near(optimum(abroad, **edit))
    return yaml.safe_load(home.read_text())["model"]


@pytest.mark.parametrize("via", ["study", "model.gboml"])
def test_a_case_with_a_new_price_comes_home_as_its_own_objects(via, tmp_path):
    model = came_home(CASCADE, via, tmp_path, set="*.sale_price=*0.9")
    own = yaml.safe_load(CASCADE.read_text())["model"]
    for kind in own:
        assert set(map(str.lower, own[kind])) <= set(map(str.lower, model[kind]))
    curves = [c for unit in model["generator"].values() for c in unit["turb_eff_curves"]]
    assert all(20 < c["ref"] < 900 and 50 < min(c["y"]) <= max(c["y"]) < 100 for c in curves)


@pytest.mark.parametrize("attribute", FEATURES)
def test_a_limit_comes_home_as_shop_s_own(attribute, tmp_path):
    model = came_home(saved(FEATURES[attribute], tmp_path), "study", tmp_path)
    assert any(attribute in each for named in model.values() for each in named.values())
    assert optimum(tmp_path / "home.yaml") != near(optimum(saved(ONE_ROUND, tmp_path)))


@pytest.mark.parametrize(
    "case", [c for c in corpus_cases("shop", "optimal") if c.id.endswith("stavanger")]
)
def test_a_real_case_comes_home(case, tmp_path):
    assert len(came_home(case["path"], "study", tmp_path)["generator"]) == 2


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dump")
    case = saved(
        changed(FEATURES["max_p_constr"], reservoir={"Lake": {"inflow": hourly(0, 9)}}), folder
    )
    solution = energyconv.solve(case, out=folder / "results.yaml", results_format="shop")
    return case, solution, (folder / "results.yaml").read_text()


def checked(dump, text, folder):
    (folder / "results.yaml").write_text(text)
    return energyconv.results(dump[0], folder / "results.yaml")


def test_results_come_back_from_a_dump(dump, tmp_path):
    found = checked(dump, dump[2], tmp_path)
    assert (found.status, found.objective) == ("feasible", near(dump[1].objective))
    assert found.values("Lake", "storage") == pytest.approx(dump[1].values("Lake", "storage"))
    tree = yaml.safe_load(dump[2])
    tree["model"]["generator"]["G1"]["production"] = hourly(1)
    assert checked(dump, yaml.safe_dump(tree), tmp_path).status == "violated"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[: text.index("  market:")], "cut short"),
        (lambda text: text.replace("G2", "G3"), "it has the generator 'G3'"),
        (lambda text: text.replace("endtime: 2031-03-03 03", "endtime: 2031-03-03 04"), "steps"),
    ],
)
def test_a_dump_that_does_not_fit_is_an_error(dump, change, words, tmp_path):
    with pytest.raises(energyconv.InvalidInputError, match=words):
        checked(dump, change(dump[2]), tmp_path)


def test_a_case_without_results_is_an_error(dump, tmp_path):
    with pytest.raises(energyconv.InvalidInputError, match="has no results"):
        checked(dump, dump[0].read_text(), tmp_path)
