"""AbstractBlocks, read and written."""

import pytest

import energyconv
from energyconv_smspp.document import loading
from tests.plugins.smspp.files import FIXTURE, contents, grid, optimum, slack, thermal
from tests.properties.systems import random_system

LP = "Minimize\n obj: 2 xx + 3 yy\nSubject To\n need: xx + yy >= 4\nBounds\n xx <= 1\nEnd\n"


def text(model, kind="L", **more):
    return {"type": "AbstractBlock", "Model": model, "ModelType": kind, **more}


@pytest.mark.parametrize("seed", range(10))
def test_any_system_keeps_its_optimum(seed, tmp_path):
    system = random_system(seed)
    report = energyconv.write(system, tmp_path / "out.nc", form="generic")
    assert report.form == "generic"
    found = report.objective_sign * optimum(tmp_path / "out.nc")
    assert found == pytest.approx(optimum(system), rel=1e-6, abs=1e-6)


def test_the_text_is_mps_unless_the_costs_are_quadratic(file, tmp_path):
    energyconv.convert(FIXTURE, tmp_path / "linear.nc", form="generic")
    found = contents(tmp_path / "linear.nc")
    assert (found["/Block_0@type"], found["/Block_0/Model@ModelType"]) == ("AbstractBlock", "M")
    assert found["/Block_0/Model"].item().startswith("NAME\nROWS\n")
    quadratic = file(grid([10], thermal(QuadTerm=0.5, MinUpTime=9, InitUpDownTime=1)))
    energyconv.convert(quadratic, tmp_path / "square.nc", form="generic")
    assert contents(tmp_path / "square.nc")["/Block_0/Model@ModelType"] == "L"
    assert optimum(tmp_path / "square.nc") == pytest.approx(60)


@pytest.mark.parametrize("model", [LP, LP.replace("\n", "\r\n"), f"\ufeff{LP}\n\n"])
def test_line_ends_and_marks_make_no_difference(model, file):
    assert optimum(file(text(model))) == 11


def test_inner_blocks_add_their_costs(file):
    inner = {"NumberInnerBlock": 2, "Block_0": text(LP), "Block_1": grid([1, 2], slack())}
    assert optimum(file(text(LP, **inner))) == 11 + 11 + 300


def test_inner_blocks_of_another_sense_are_an_obstacle(file):
    block = text(LP, NumberInnerBlock=1, Block_0=text(LP.replace("Minimize", "Maximize")))
    with pytest.raises(energyconv.CannotHoldError, match="maximises"):
        energyconv.solve(file(block))


def test_an_empty_inner_block_has_no_sense(file):
    model = LP.replace("Minimize", "Maximize").replace("+ 3 yy", "- 3 yy")
    block = text(model, NumberInnerBlock=1, Block_0={"type": "AbstractBlock"})
    assert optimum(file(block)) == 2 - 9


def test_a_missing_model_type_means_lp_and_is_written(file, tmp_path):
    path = file({"type": "AbstractBlock", "Model": LP})
    report = energyconv.convert(path, tmp_path / "out.nc")
    assert [each.code for each in report.diagnostics] == ["portability"]
    assert contents(tmp_path / "out.nc")["/Block_0/Model@ModelType"] == "L"


def test_a_fault_in_the_text_points_at_the_group(file):
    path = file(text("NAME\nROWS\n N obj\nCOLUMNS\n x nowhere 1\nRHS\nENDATA\n", "M"))
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(path)
    (fault,) = caught.value.diagnostics
    assert str(fault).startswith(f"{path}:/Block_0: error: Model, line 5: ")


def test_a_long_text_is_warned_of(tmp_path, monkeypatch):
    def codes():
        report = energyconv.convert(FIXTURE, tmp_path / "out.nc", form="generic")
        return [each.code for each in report.diagnostics]

    assert codes() == []
    monkeypatch.setattr(loading, "_SLOW_LINES", 100)
    assert codes() == ["smspp-slow-loading"]
