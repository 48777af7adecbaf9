import re

import pytest

import energyconv
from energyconv.ir import Shape
from tests.plugins.gboml.support import judged
from tests.support import corpus_cases

SOLVABLE = ("optimal", "infeasible", "unbounded")


def check(case, status, objective):
    assert case["expect"] in status, case["id"]
    if case["expect"] == "optimal":
        expected = pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)
        assert objective == expected, case["id"]


@pytest.mark.parametrize("case", corpus_cases("gboml", *SOLVABLE))
def test_valid_cases(case):
    solution = energyconv.solve(case["path"], gap=1e-9)
    check(case, solution.status, solution.objective)
    if case["id"] == "tutorial-microgrid":
        sizes = [solution.values(node, "capacity").item() for node in ("SOLAR_PV", "BATTERY")]
        assert sizes == pytest.approx([261.8, 143.7], abs=0.05)


@pytest.mark.parametrize("case", corpus_cases("gboml", "invalid"))
def test_invalid_cases(case):
    with pytest.raises(energyconv.EnergyconvError) as caught:
        energyconv.read(case["path"])
    said = str(caught.value).replace(case["id"], "").lower()
    assert all(word.lower() in said for word in case["mentions"])


@pytest.mark.peer
@pytest.mark.corpus
@pytest.mark.parametrize("format", ["gboml", "gems", "shop", "smspp"])
def test_gboml_solves_a_sample_of_converted_cases(tmp_path, format):
    cases = [each.values[0] for each in corpus_cases(format, *SOLVABLE)]
    if None in cases:
        pytest.skip("ENERGYCONV_CORPUS is not set")
    sample = [case for case in cases if "quadratic" not in case["covers"]][::-4]
    paths = [tmp_path / f"case{number}.gboml" for number in range(len(sample))]
    reports = [
        energyconv.convert(case["path"], path) for case, path in zip(sample, paths, strict=True)
    ]
    for case, report, answer in zip(sample, reports, judged(paths), strict=True):
        check(case, answer["status"], report.objective_sign * answer.get("objective", 0))


def importer(library):
    """Return a model that imports every node of a library, and gives ones for its inputs."""
    lines = ["#TIMEHORIZON T = 3;"]
    for model in energyconv.read(library).library:
        block = library.read_text().split(f"#NODE {model.name}\n")[1].split("#VARIABLES")[0]
        names = re.findall(r"^(\w+) = global", block, re.MULTILINE)
        shapes = {each.name: each.shape for each in model.parameters}
        series = [n for n in names if f"\n{n}_t = " in block or shapes.get(n) is Shape.STEP][::2]
        changes = "".join(f"{name} = {'{1, 1, 1}' if name in series else 1};" for name in names)
        ending = f"with {changes}" if changes else ";"
        lines.append(f'#NODE {model.name} = import {model.name} from "{library.name}" {ending}')
    path = library.with_suffix(".txt")
    path.write_text("\n".join(lines))
    return path


@pytest.mark.peer
@pytest.mark.parametrize("case", corpus_cases("gems", "readable"))
def test_gboml_imports_the_nodes_of_a_converted_library(tmp_path, case):
    energyconv.convert(case["path"], tmp_path / "parts.gboml")
    path = importer(tmp_path / "parts.gboml")
    solution, (answer,) = energyconv.solve(path), judged([path])
    assert solution.status in answer["status"]
    assert solution.status != "optimal" or answer["objective"] == pytest.approx(solution.objective)
