"""What the core sees to, whatever the format."""

import gc
from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.diagnostics import Code, Diagnostic
from energyconv.ir import Attachment, System
from energyconv.testing.samples import dispatch, square
from tests.support import FIXTURES

WHY = Code("why", "A reason.")


def test_what_only_another_format_holds_is_reported_by_kind(tmp_path):
    system = dispatch()
    kept = (Attachment("shop", "curves", 1), Attachment("shop", "layout", 2, silent=True))
    system = replace(system, nodes=tuple(replace(n, attachments=kept) for n in system.nodes))
    (loss,) = energyconv.write(system, tmp_path / "out.mps").losses
    assert (loss.kind, loss.nodes) == ("curves", ("town", "cheap", "dear"))
    with pytest.raises(energyconv.CheckFailedError, match="--strict"):
        energyconv.write(system, tmp_path / "strict.mps", strict=True)
    assert not (tmp_path / "strict.mps").exists()


def test_an_approximation_needs_leave_and_keeps_within_its_bound(tmp_path):
    out = tmp_path / "out.gboml"
    with pytest.raises(energyconv.CannotHoldError, match="--allow-loss"):
        energyconv.write(square(), out)
    assert not list(tmp_path.iterdir())
    (loss,) = energyconv.write(square(), out, allow_loss=True).losses
    assert abs(energyconv.solve(out).objective + 18) <= loss.bound + 1e-9


@pytest.mark.parametrize(
    ("system", "said"),
    [
        (System(library=dispatch().models), "library"),
        (replace(dispatch(), obstacles=(Diagnostic.error(WHY, "it is bilinear"),)), "bilinear"),
    ],
)
def test_a_system_without_a_problem_is_refused(system, said, tmp_path):
    with pytest.raises(energyconv.CannotHoldError, match=said):
        energyconv.write(system, tmp_path / "out.lp")


@pytest.mark.parametrize("as_report", [False, True])
def test_an_input_is_never_overwritten(as_report, tmp_path):
    source = tmp_path / "model.mps"
    energyconv.write(dispatch(), source)
    before = source.read_bytes()
    target, report = (tmp_path / "out.lp", source) if as_report else (source, None)
    with pytest.raises(energyconv.UsageError, match="never overwritten"):
        energyconv.convert(source, target, report=report, relax=True)
    assert source.read_bytes() == before
    assert list(tmp_path.iterdir()) == [source]


def test_a_report_that_cannot_be_written_stops_the_conversion(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(energyconv.UsageError, match="folder"):
        energyconv.write(dispatch(), tmp_path / "out.lp", report=tmp_path / "taken")
    assert not (tmp_path / "out.lp").exists()


def test_input_is_recognised_by_content(tmp_path):
    energyconv.write(dispatch(), tmp_path / "misnamed.lp", format="mps")
    assert energyconv.read(tmp_path / "misnamed.lp").format == "mps"


def test_an_option_of_another_format_is_refused():
    with pytest.raises(energyconv.UsageError, match="--overlay is for shop input, not gems"):
        energyconv.read(FIXTURES / "gems" / "dispatch", overlay="extra.yaml")


def test_a_recorded_document_is_void_once_the_problem_changes():
    system = dispatch().with_document("shop", "the case")
    assert replace(system, description="other words").document("shop") == "the case"
    assert replace(system, nodes=system.nodes[:2]).document("shop") is None
    with pytest.raises(ValueError, match="read-only"):
        system.nodes[0].data["demand"][0] = np.pi
    system.nodes[1].data["price"] = 11.0
    assert system.document("shop") is None


def test_the_garbage_collector_is_on_again_after_a_reader_fails(tmp_path):
    with pytest.raises(energyconv.InvalidInputError):
        energyconv.read(tmp_path / "absent.lp", format="lp")
    assert gc.isenabled()
