"""The block resolution modes, and the simulation table."""

import csv
from functools import partial

import pandas as pd
import pytest

import energyconv
from tests.plugins.gems.studies import gemspy, loaded, one_unit, rows, value

solve = partial(energyconv.solve, jobs=1)

SEQUENTIAL = {"mode": "sequential-subproblems", "block-length": 3}
MODES = [
    {"mode": "parallel-subproblems", "block-length": 3},
    SEQUENTIAL,
    SEQUENTIAL | {"block-overlap": 1},
    SEQUENTIAL | {"block-overlap": 2, "carry-over-length": 1},
    SEQUENTIAL | {"block-overlap": 1, "carry-over-length": 0},
]


def ramping(folder, resolution):
    """Output covers demand, and a fall of more than 3 in a step is paid for."""
    model = {
        "parameters": [{"id": "d", "time-dependent": True, "scenario-dependent": True}],
        "variables": [{"id": "x", "lower-bound": "d"}, {"id": "fall", "lower-bound": 0}],
    }
    config = {
        "time-scope": {"first-time-step": 1, "last-time-step": 7},
        "scenario-scope": {"include": [0, 1]},
        "resolution": resolution,
    }
    table = "".join(f"{d}\t{2 * d}\n" for d in [99, 30, 10, 10, 5, 20, 5, 5])
    return one_unit(
        folder,
        "x[t-1] - x <= 3 + fall",
        "sum(x + 4 * fall)",
        model=model,
        unit={"parameters": [value("d", "demand", True, True)]},
        config=config,
        files={"input/data-series/demand.tsv": table},
    )


def test_each_block_wraps_within_itself(tmp_path):
    solution = solve(ramping(tmp_path, MODES[0]))
    first = [part.objective for part in solution.parts[:3]]
    assert first == pytest.approx([30 + 27 + 24, 14 + 20 + 17, 5])
    assert solution.objective == pytest.approx(sum(p.objective for p in solution.parts) / 2)


def test_a_block_starts_where_the_last_one_ended(tmp_path):
    one, two = solve(ramping(tmp_path, MODES[2])).parts[:2]
    assert two.values("u", "x")[0] == pytest.approx(one.values("u", "x")[2]) == 24


def test_a_last_step_that_gemspy_leaves_out_is_reported(tmp_path):
    solution = solve(ramping(tmp_path, SEQUENTIAL))
    assert any("step 7 is in no block" in each.message for each in solution.diagnostics)


def test_blocks_are_refused_by_other_formats_and_kept_by_gems(tmp_path):
    study = ramping(tmp_path / "in", MODES[3])
    with pytest.raises(energyconv.CannotHoldError, match="sequential-subproblems"):
        energyconv.convert(study, tmp_path / "out.mps")
    energyconv.convert(study, tmp_path / "out")
    assert loaded(tmp_path / "out/input/optim-config.yml")["resolution"] == MODES[3]
    assert solve(tmp_path / "out").objective == energyconv.solve(study).objective


def test_diff_calls_studies_the_same_only_if_their_blocks_are(tmp_path):
    modes = (MODES[0], MODES[0], MODES[0] | {"block-length": 2})
    one, same, other = (ramping(tmp_path / str(k), mode) for k, mode in enumerate(modes))
    assert energyconv.diff(one, same).same
    energyconv.convert(one, tmp_path / "copy")
    assert energyconv.diff(one, tmp_path / "copy").same
    with pytest.raises(energyconv.CannotHoldError, match="cannot be compared"):
        energyconv.diff(one, other)


@pytest.mark.peer
def test_blocks_match_gemspy(tmp_path):
    studies = [ramping(tmp_path / str(k), mode) for k, mode in enumerate(MODES)]
    for study, answer in zip(studies, gemspy(studies), strict=True):
        ours = [part.objective for part in solve(study).parts]
        assert ours == pytest.approx(answer.get("blocks")), answer


def test_simulation_table(tmp_path):
    model = {"extra-outputs": rows(price="dual(rule)", size="k")}
    config = {"time-scope": {"first-time-step": 1, "last-time-step": 2}}
    study = one_unit(
        tmp_path / "in", cost="sum(3 * x)", model=model, unit={"id": "=u"}, config=config
    )
    solve(study, out=tmp_path / "table.csv", results_format="gems")
    with (tmp_path / "table.csv").open() as stream:
        heading, *lines = csv.reader(stream)
    assert ",".join(heading) == (
        "block,component,output,absolute_time_index,block_time_index,scenario_index,value,"
        "basis_status"
    )
    assert [(",".join(line[:6]), float(line[6]), line[7]) for line in lines] == [
        ("0,'=u,x,1,0,0", 20, ""),
        ("0,'=u,x,2,1,0", 5, ""),
        ("0,'=u,price,1,0,0", 3, ""),
        ("0,'=u,price,2,1,0", 3, ""),
        ("0,'=u,size,,,", 2, ""),
        ("0,,objective-value,,,", 75, ""),
    ]


def test_simulation_table_numbers_the_blocks_of_each_scenario(tmp_path):
    out = tmp_path / "table.parquet"
    solve(ramping(tmp_path / "in", MODES[0]), out=out, results_format="gems")
    table = pd.read_parquet(out)
    x = table[(table["output"] == "x") & (table["scenario_index"] == 1)]
    assert x["block"].tolist() == [0, 0, 0, 1, 1, 1, 2]
    assert x["absolute_time_index"].tolist() == list(range(1, 8))


@pytest.mark.parametrize("is_read", [False, True])
def test_one_block_is_one_problem(tmp_path, is_read):
    study = ramping(tmp_path / "in", MODES[0])
    source = energyconv.read(study) if is_read else study
    blocks = solve(study).parts
    for name in ("block.mps", "block"):
        energyconv.convert(source, tmp_path / name, steps="3:6")
        expected = (blocks[1].objective + blocks[4].objective) / 2
        assert solve(tmp_path / name).objective == pytest.approx(expected)
    assert "resolution" not in loaded(tmp_path / "block/input/optim-config.yml")
    with pytest.raises(energyconv.CannotHoldError) as caught:
        energyconv.convert(source, tmp_path / "two.mps", steps=4)
    assert "--steps" in caught.value.diagnostics[-1].hint


def test_a_block_that_its_predecessor_would_pin_says_so(tmp_path):
    study = ramping(tmp_path, MODES[2])
    assert not energyconv.read(study, steps="0:3").warnings
    (warning,) = energyconv.read(study, steps="2:5").warnings
    assert "would fix the first 1" in warning.message
