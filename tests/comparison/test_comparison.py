"""`--verify` and `diff` accept a restated problem, and catch a changed one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import energyconv
from energyconv.comparison.proof import prove_same
from energyconv.comparison.verification import verify_output
from energyconv.compile import compile_system
from energyconv.diagnostics import Diagnostic, Log, Place, Severity
from energyconv.ir import Domain, Horizon, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder, t
from energyconv.passes.scenarios import scenarios_to_copies
from energyconv.writing import Loss, Report
from tests.properties.systems import flattened, random_system


def plant(
    *, size=4, ramp=True, sign=1, domain=Domain.INTEGER, price=3.0, fee=7, most=20, steps=6, q=0
):
    model = ModelBuilder("plant")
    power = model.variable("power", lower=0, upper=most)
    units = model.variable("units", lower=0, domain=domain)
    model.constrain("supply", power >= model.parameter("demand", Shape.STEP))
    model.constrain("capacity", power <= size * units)
    if ramp:
        model.constrain("ramp", power - power[t - 1] <= 3)
    model.cost("fuel", sign * model.parameter("price") * power + 5 * units + q * power * power)
    model.cost("fee", fee)
    data = {"demand": np.resize([1.0, 9, 2, 13, 5, 2], steps), "price": price}
    return System(nodes=(Node("gas", model.build(), data),), horizon=Horizon(steps))


def with_flat(system, **changes):
    return system.map_models(lambda model: replace(model, flat=replace(model.flat, **changes)))


def disguised(system, seed=0):
    """Shuffle, scale and split the rows; write bounds as rows and the constant as a column."""
    system, rng = flattened(system), np.random.default_rng(seed)
    p = system.models[0].flat
    width = p.column_count + 1
    rows = sparse.csr_array((p.values, p.indices, p.starts), (p.row_count, width))
    matrix = sparse.vstack([rows, rows, sparse.eye_array(width), sparse.csr_array((1, width))])
    endless = np.full(p.row_count, np.inf)
    low = np.concatenate([p.row_lower, -endless, p.lower, [1, -1]])
    high = np.concatenate([endless, p.row_upper, p.upper, [1, 0]])
    order, columns = rng.permutation(len(low)), rng.permutation(width)
    scale = rng.choice([-3, -1, 0.1, 7], len(low))
    matrix = (sparse.diags_array(scale) @ matrix).tocsr()[order][:, columns]
    quadratic = p.quadratic
    if quadratic is not None:
        ends = np.sort(np.argsort(columns)[np.array(quadratic[:2])], axis=0)
        quadratic = quadratic._replace(first=ends[0], second=ends[1])
    return with_flat(
        system,
        lower=np.full(width, -np.inf),
        upper=np.full(width, np.inf),
        integer=np.append(p.integer, False)[columns],
        cost=np.append(p.cost, p.constant)[columns],
        constant=0.0,
        quadratic=quadratic,
        row_lower=np.minimum(scale * low, scale * high)[order],
        row_upper=np.maximum(scale * low, scale * high)[order],
        starts=matrix.indptr,
        indices=matrix.indices,
        values=matrix.data,
        column_names=[f"y{k}" for k in range(width)],
        row_names=[f"s{k}" for k in range(len(low))],
    )


def verified(system, written, log=None, **report):
    return verify_output(system, written, Report(**report), log or Log())


@pytest.mark.parametrize("seed", range(30))
def test_a_restated_problem_is_proved_without_a_solve(seed):
    system = random_system(seed)
    assert verified(system, disguised(system, seed))["check"] == "structure"
    assert energyconv.diff(disguised(system, seed), scenarios_to_copies(system)).same


@pytest.mark.parametrize("seed", range(40))
def test_a_proof_never_hides_another_optimum(seed):
    system, rng = flattened(random_system(seed)), np.random.default_rng(seed)
    part = ["values", "cost", "upper", "row_upper"][seed % 4]
    numbers = getattr(system.models[0].flat, part).copy()
    numbers[rng.integers(len(numbers), size=min(1, len(numbers)))] *= rng.choice([0.5, 1.001])
    changed = with_flat(system, **{part: numbers})
    proved = prove_same(compile_system(system), compile_system(disguised(changed, seed)))
    optima = [energyconv.solve(each).objective for each in (system, changed)]
    assert not proved or optima[0] == pytest.approx(optima[1], abs=1e-7)


def rings(*lengths):
    nodes = []
    for length in lengths:
        model = ModelBuilder("ring")
        xs = [model.variable(f"x{k}", domain=Domain.BINARY) for k in range(length)]
        for k, x in enumerate(xs):
            model.constrain(f"apart{k}", x + xs[k - 1] <= 1)
            model.cost(f"gain{k}", -x)
        nodes.append(Node(f"ring{len(nodes)}", model.build()))
    return System(nodes=tuple(nodes))


def test_symmetry_is_resolved_and_equal_colours_are_no_proof():
    assert verified(rings(6, 6), disguised(rings(6, 6)))["check"] == "structure"
    with pytest.raises(energyconv.CheckFailedError, match=r"-3 and the output's -2"):
        verified(rings(6), rings(3, 3))


def _half(domain, name):
    """A whole number that equals one half has no solution."""
    model = ModelBuilder("m")
    x = model.variable(f"{name}_x", lower=0, upper=1, domain=domain)
    model.constrain("copy", x == model.variable(f"{name}_y", lower=0.5, upper=0.5))
    model.cost("cost", x)
    return System(nodes=(Node("a", model.build()),))


def _big_m(side, *, alone):
    model = ModelBuilder("m")
    on, slack = model.variable("on", domain=Domain.BINARY), model.variable("slack", lower=0)
    model.constrain("need", 1e12 * on + (0 if alone else slack) >= side)
    model.cost("cost", 100 * (on + slack))
    return System(nodes=(Node("a", model.build()),))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (_half(Domain.INTEGER, "p"), _half(Domain.CONTINUOUS, "q")),
        (_big_m(0.01, alone=False), _big_m(0.09, alone=False)),
        (_big_m(0, alone=True), _big_m(5, alone=True)),
    ],
)
def test_rounding_hides_no_difference(one, other):
    assert not prove_same(compile_system(one), compile_system(other))
    assert not energyconv.diff(one, other).same


def test_helper_variables_are_seen_through():
    def system(helpers):
        model = ModelBuilder("m")
        x, y, z = (model.variable(name, lower=0, upper=5) for name in "xyz")
        net, copy = 2 * x - y + 1, z
        if helpers:
            model.constrain("defines", (flow := model.variable("flow")) == net)
            model.constrain("copies", (twin := model.variable("twin")) == z)
            net, copy = flow, twin
        model.constrain("limit", net + copy <= 4)
        model.cost("gain", net * net - copy)
        return System(nodes=(Node("a", model.build()),), horizon=Horizon(3))

    assert verified(system(False), system(True))["check"] == "structure"


def test_a_variable_may_be_counted_the_other_way():
    def system(name, sign):
        model = ModelBuilder("m")
        lower, upper = sorted([0, 5 * sign])
        spill = sign * model.variable(name, lower=lower, upper=upper)
        model.constrain("balance", model.variable("power", lower=3) - spill == 1)
        model.cost("waste", spill)
        return System(nodes=(Node("a", model.build()),))

    assert verified(system("spill", 1), system("intake", -1))["check"] == "structure"


CHANGES = [
    (
        {"size": 5},
        "constraint gas.capacity: at step 0, the factor of gas.units[0] is -4 in A, -5 in B"
        " (and 5 more)",
    ),
    ({"ramp": False}, "constraint gas.ramp: at step 0, only in A (and 5 more)"),
    ({"sign": -1}, "cost gas.power: at step 0, 3 in A, -3 in B (and 5 more)"),
    (
        {"domain": Domain.CONTINUOUS},
        "domain gas.units: at step 0, integer in A, continuous in B (and 5 more)",
    ),
    ({"fee": 8}, "objective constant: 7 in A, 8 in B"),
    ({"q": 1}, "cost gas.power: at step 0, the quadratic terms differ (and 5 more)"),
]


@pytest.mark.parametrize("form", [lambda system: system, disguised])
@pytest.mark.parametrize("change", [change for change, _ in CHANGES])
def test_a_changed_problem_is_caught(change, form):
    with pytest.raises(energyconv.CheckFailedError, match="the source's optimum is"):
        verified(plant(), form(plant(**change)))
    assert not energyconv.diff(plant(), form(plant(**change))).same


@pytest.mark.parametrize(("change", "line"), CHANGES)
def test_diff_gives_one_line_in_the_models_names(change, line):
    assert list(map(str, energyconv.diff(plant(), plant(**change)).differences)) == [line]


def test_diff_names_parameters_nodes_and_bounds():
    other = plant(price=4.0, most=15)
    other = replace(other, nodes=(*other.nodes, replace(other.nodes[0], name="oil")))
    result = energyconv.diff(plant(), other, solve=True)
    found = {(each.kind, each.node, each.name) for each in result.differences}
    assert found >= {
        ("node", "oil", None),
        ("parameter", "gas", "price"),
        ("bound", "gas", "power"),
        ("variable", "oil", "units"),
        ("optimum", None, None),
    }
    assert result.to_json()["optima"][0] == {
        "status": "optimal",
        "objective": pytest.approx(3 * 46 + 5 * 15 + 7),
    }


def _uncertain(weights=(0.5, 0.5), peak=9.0, steps=2):
    model = ModelBuilder("m")
    demand = model.parameter("demand", Shape.STEP, by_scenario=True)
    model.cost("fuel", model.variable("power", lower=demand))
    node = Node("gas", model.build(), {"demand": np.resize([1.0, 2, 3, peak], (steps, 2))})
    return System(nodes=(node,), horizon=Horizon(steps), scenarios=Scenarios((0, 1), weights))


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ({"steps": 3}, "horizon steps: 2 in A, 3 in B"),
        (
            {"weights": (0.2, 0.8)},
            "scenarios weights: in scenario 0, 0.5 in A, 0.2 in B (and 1 more)",
        ),
        ({"peak": 8}, "parameter gas.demand: at step 1, in scenario 1, 9 in A, 8 in B"),
    ],
)
def test_diff_starts_with_the_declaration_that_changed(change, line):
    assert str(energyconv.diff(_uncertain(), _uncertain(**change)).differences[0]) == line


def test_a_renamed_node_is_a_difference_within_a_format_only():
    renamed = replace(plant(), nodes=(replace(plant().nodes[0], name="oil"),))
    assert list(map(str, energyconv.diff(plant(), renamed).differences)) == [
        "node gas: only in A",
        "node oil: only in B",
    ]
    assert energyconv.diff(plant(), replace(renamed, format="other")).same


def test_a_fixed_value_is_a_difference_even_if_it_costs_nothing():
    def fixed(value):
        model = ModelBuilder("m")
        model.variable("x", lower=value, upper=value)
        return System(nodes=(Node("a", model.build()),))

    assert [each.kind for each in energyconv.diff(fixed(1), fixed(2)).differences] == ["bound"] * 2


def test_another_problem_with_the_same_optimum_passes_by_a_solve():
    assert verified(plant(), plant(most=15))["check"] == "optimum"


def test_the_reports_sign_and_offset_are_checked():
    flat = flattened(plant())
    cost = flat.models[0].flat.cost
    negated = replace(with_flat(flat, cost=-cost, constant=0.0), maximise=True)
    assert verified(plant(), negated, objective_sign=-1, objective_offset=7)["check"] == "structure"
    for wrong in ({"objective_sign": -1}, {"objective_offset": 7}):
        with pytest.raises(energyconv.CheckFailedError):
            verified(plant(), negated, **wrong)


def test_an_allowed_loss_excuses_no_more_than_its_bound():
    def check(bound):
        return verified(plant(), plant(fee=8), losses=[Loss("k", "m", (), True, bound)])

    assert check(1.0)["check"] == "optimum"
    with pytest.raises(energyconv.CheckFailedError):
        check(0.9)
    assert (check(None)["check"], check(None)["shift"]) == ("shift", pytest.approx(1))


def test_two_infeasible_models_pass_with_a_warning():
    log = Log()
    assert verified(plant(most=1), plant(most=2), log)["check"] == "status"
    assert [each.code for each in log] == ["weak-check"]
    with pytest.raises(energyconv.CheckFailedError, match="infeasible"):
        verified(plant(), plant(most=1))


def test_libraries_are_compared_as_far_as_they_can_be():
    def library(**change):
        return System(library=plant(**change).models)

    assert verified(library(), library())["check"] == "equations"
    assert verified(library(), library(size=5))["check"] == "declarations"
    with pytest.raises(energyconv.CheckFailedError, match="no integer variable 'units'"):
        verified(library(), library(domain=Domain.CONTINUOUS))
    (found,) = energyconv.diff(library(), library(size=5)).differences
    assert str(found) == "model plant.capacity: the constraint is stated differently"


def test_models_are_told_apart_even_if_their_names_are_alike():
    def library(*names, **change):
        models = (*plant(**change).models, *plant(domain=Domain.CONTINUOUS).models)
        return System(library=tuple(replace(x, name=n) for x, n in zip(models, names, strict=True)))

    assert verified(library("a_b", "ab"), library("a_b", "ab"))["check"] == "equations"
    assert not energyconv.diff(library("a", "a"), library("a", "a", size=5)).same


def blocked(**change):
    return replace(plant(**change), obstacles=(Diagnostic("k", Severity.ERROR, "has sets"),))


def test_a_file_without_a_problem_is_compared_as_far_as_it_goes():
    assert verified(blocked(), blocked())["check"] == "data"
    with pytest.raises(energyconv.CheckFailedError, match=r"gas\.price: 3 in A, 4 in B"):
        verified(blocked(), blocked(price=4.0))
    with pytest.raises(energyconv.CheckFailedError, match="capacity"):
        verified(blocked(), blocked(size=5))


def test_diff_passes_what_it_cannot_compile_only_if_the_documents_are_equal():
    def recorded(value, line):
        return blocked().with_document("f", {"sets": [np.array([1.0, value]), Place("f", line)]})

    assert energyconv.diff(recorded(np.nan, 1), recorded(np.nan, 2)).same
    for pair in ((recorded(2, 1), recorded(3, 1)), (blocked(), blocked())):
        with pytest.raises(energyconv.CannotHoldError, match="has sets"):
            energyconv.diff(*pair)


def test_no_difference_comes_with_the_caveats():
    system = replace(plant(), caveats=(Diagnostic("linearised", Severity.WARNING, "m"),))
    assert [each.code for each in energyconv.diff(system, plant()).diagnostics] == ["linearised"]
