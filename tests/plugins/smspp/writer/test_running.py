"""`--run-files`: the configuration files, read as SMS++ reads them, and the command."""

import re
import shlex

import pytest

import energyconv
from tests.plugins.smspp.equations.test_wrappers import ONE_NODE, investment, uncertain_demand
from tests.plugins.smspp.files import FIXTURE


def words(path):
    return re.sub(r"#.*", "", path.read_text()).split()


def command(model, tmp_path, **options):
    report = energyconv.convert(model, tmp_path / "a b.nc", run_files=tmp_path / "run", **options)
    (note,) = (each for each in report.diagnostics if each.code == "smspp-run")
    return shlex.split(note.message.partition(": ")[2])


def test_the_solver_is_highs_and_keeps_integers(tmp_path):
    command(FIXTURE, tmp_path)
    text = words(tmp_path / "run/BSCfg.txt")
    assert text[:7] == ["BlockSolverConfig", "1", "1", "HiGHSMILPSolver", "1", "ComputeConfig", "1"]
    rest, parameters = iter(text[7:]), {}
    for _ in range(6):
        parameters |= {next(rest): next(rest) for _ in range(int(next(rest)))}
    assert (parameters["intRelaxIntVars"], list(rest)) == ("0", ["*"])


@pytest.mark.parametrize(
    ("block", "form", "program"),
    [
        (ONE_NODE, "auto", "ucblock_solver"),
        (uncertain_demand(), "auto", "tssb_solver"),
        (ONE_NODE, "generic", "block_solver"),
    ],
)
def test_the_command_fits_the_block_and_names_files_that_exist(
    block, form, program, file, tmp_path
):
    first, *middle, last = command(file(block), tmp_path, form=form)
    options = dict(zip(middle[::2], middle[1::2], strict=True))
    assert (first, last) == (program, str(tmp_path / "a b.nc"))
    for name in (options[flag] for flag in ("-S", "-B", "-C") if flag in options):
        included = [word[1:] for word in words(tmp_path / options["-c"] / name) if word[0] == "*"]
        assert all((tmp_path / "run" / each).exists() for each in included)


def test_a_block_that_is_no_milp_is_refused(file, tmp_path):
    with pytest.raises(energyconv.CannotHoldError, match="InvestmentBlock needs another"):
        command(file(investment(ONE_NODE, [0])), tmp_path)
    assert not (tmp_path / "run").exists()
