import errno
import itertools
import os
import signal
import sys
from pathlib import Path

import pytest

from energyconv.errors import OutputError, UsageError
from energyconv.io import replacing
from energyconv.io.staging import staged
from tests.validation.support import contents, put

OLD = {"study/a.yml": "old", "study/data/b.tsv": "old", "study/data/stale.tsv": "old"}
OWN = {"study/notes.md": "mine", "study/data/raw.xlsx": "mine", "study/results/r.tsv": "mine"}
NEW = {"study/a.yml": "new", "study/data/b.tsv": "new"}


def write_study(target, **keywords):
    with staged(target, **keywords) as output:
        output.own("a.yml", "data/*.tsv")
        output.inside("a.yml").write_text("new")
        output.inside("data/b.tsv").write_text("new")


def write_pair(target, **keywords):
    with staged(target, **keywords) as output:
        output.own("*.csv")
        output.file().write_text("new")
        output.beside("m_data/b.csv").write_text("new")


@pytest.fixture(params=["swapped", "moved", "pinned"])
def way(request, tmp_path, monkeypatch):
    """Each of the ways in which a folder is replaced."""
    (tmp_path / "study").mkdir()
    if request.param == "moved":
        monkeypatch.setattr(replacing, "_swap", lambda *_: False)
    if request.param == "pinned":
        monkeypatch.chdir(tmp_path / "study")
    return request.param


def test_a_file_is_replaced_and_keeps_its_permissions(tmp_path):
    put(tmp_path, {"m.lp": "old"})
    (tmp_path / "m.lp").chmod(0o600)
    with staged(tmp_path / "m.lp") as output:
        output.file().write_text("new")
        assert (tmp_path / "m.lp").read_text() == "old"
    assert contents(tmp_path) == {"m.lp": "new"}
    assert (tmp_path / "m.lp").stat().st_mode & 0o777 == 0o600


def test_an_empty_folder_needs_no_force(tmp_path, way):
    write_study(tmp_path / "study")
    assert contents(tmp_path) == NEW


def test_force_removes_only_what_the_format_owns(tmp_path, way):
    put(tmp_path, OLD | OWN)
    (tmp_path / "study" / "link").symlink_to("notes.md")
    with pytest.raises(UsageError, match="--force"):
        write_study(tmp_path / "study")
    write_study(tmp_path / "study", force=True)
    assert contents(tmp_path) == NEW | OWN | {"study/link": "mine"}
    assert (tmp_path / "study" / "link").is_symlink()
    assert way != "pinned" or Path("notes.md").exists()


@pytest.mark.parametrize("mine", ["study/a.yml/notes.md", "study/data"])
def test_a_file_never_replaces_a_folder_nor_a_folder_a_file(tmp_path, way, mine):
    put(tmp_path, {mine: "mine"})
    with pytest.raises(UsageError, match="and the output is not"):
        write_study(tmp_path / "study", force=True)
    assert contents(tmp_path) == {mine: "mine"}


def test_nothing_is_written_through_a_link_in_the_folder(tmp_path, way):
    put(tmp_path, {"elsewhere/b.tsv": "mine", "elsewhere/a.yml": "mine"})
    (tmp_path / "study" / "a.yml").symlink_to("../elsewhere/a.yml")
    (tmp_path / "study" / "data").symlink_to("../elsewhere")
    with pytest.raises(UsageError, match="link"):
        write_study(tmp_path / "study", force=True)
    (tmp_path / "study" / "data").unlink()
    write_study(tmp_path / "study", force=True)
    assert contents(tmp_path) == NEW | {"elsewhere/b.tsv": "mine", "elsewhere/a.yml": "mine"}


def test_a_mount_point_in_the_folder_is_not_emptied(tmp_path, monkeypatch):
    put(tmp_path, OLD | OWN)
    monkeypatch.setattr(os.path, "ismount", lambda path: path.name == "results")
    with pytest.raises(UsageError, match="mount point"):
        write_study(tmp_path / "study", force=True)
    assert contents(tmp_path) == OLD | OWN


@pytest.mark.parametrize("read", OLD)
def test_an_input_is_neither_replaced_nor_removed(tmp_path, way, read):
    put(tmp_path, OLD)
    with pytest.raises(UsageError, match="is an input"):
        write_study(tmp_path / "study", force=True, inputs={tmp_path / read})
    assert contents(tmp_path) == OLD


def test_an_input_is_known_through_a_link(tmp_path):
    put(tmp_path, {"in.lp": "old"})
    (tmp_path / "m").symlink_to("in.lp")
    with pytest.raises(UsageError, match="is an input"):
        write_pair(tmp_path / "m", inputs={tmp_path / "in.lp"})


def test_side_files_go_with_their_file_and_otherwise_need_force(tmp_path):
    put(tmp_path, {"m_data/stale.csv": "old", "m_data/notes.md": "mine"})
    with pytest.raises(UsageError, match="--force"):
        write_pair(tmp_path / "m")
    put(tmp_path, {"m": "old"})
    write_pair(tmp_path / "m")
    assert contents(tmp_path) == {"m": "new", "m_data/b.csv": "new", "m_data/notes.md": "mine"}


def test_a_report_can_be_staged_inside_the_new_folder(tmp_path):
    with staged(tmp_path / "study" / "report.json") as paper:
        paper.file().write_text("report")
        write_study(tmp_path / "study")
    assert contents(tmp_path) == NEW | {"study/report.json": "report"}


@pytest.mark.parametrize("name", ["../x", "a/../../x", "/x", "a\0"])
def test_a_name_cannot_leave_the_output(tmp_path, name):
    with pytest.raises(OutputError, match="would leave"), staged(tmp_path / "a" / "b") as output:
        output.beside(name)
    assert not list(tmp_path.iterdir())


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "m")
    with pytest.raises(UsageError, match="not a regular file"):
        write_pair(tmp_path / "m")


def test_a_folder_that_cannot_be_made_is_an_output_error(tmp_path):
    put(tmp_path, {"file": "mine"})
    with pytest.raises(OutputError, match="cannot write"):
        write_pair(tmp_path / "file" / "m")


def interrupt_move(monkeypatch, number, act):
    """Call `act` just after the move with this number."""
    rename, count = Path.rename, itertools.count(1)

    def counted(source, destination):
        rename(source, destination)
        if next(count) == number:
            act()

    monkeypatch.setattr(Path, "rename", counted)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")])
def test_a_failure_after_any_move_is_undone(tmp_path, monkeypatch, number, error):
    def fail():
        raise error

    before = put(tmp_path, {"m": "old", "m_data/a.csv": "old"})
    interrupt_move(monkeypatch, number, fail)
    with pytest.raises((KeyboardInterrupt, OutputError)):
        write_pair(tmp_path / "m")
    assert contents(tmp_path) == before


def killed(work):
    """Run in a child process that is to end by SIGKILL."""
    if (child := os.fork()) == 0:
        try:
            work()
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def die():
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
class TestKills:
    def test_the_next_run_clears_what_a_killed_one_left(self, tmp_path):
        def work():
            with staged(tmp_path / "m") as output:
                output.file().write_text("half")
                die()

        put(tmp_path, {"m": "old"})
        killed(work)
        assert sorted(contents(tmp_path).values()) == ["half", "old"]
        assert (tmp_path / "m").read_text() == "old"
        write_pair(tmp_path / "m")
        assert contents(tmp_path) == {"m": "new", "m_data/b.csv": "new"}

    @pytest.mark.parametrize("number", [1, 2, 3])
    def test_a_kill_between_moves_mixes_and_loses_nothing(self, tmp_path, monkeypatch, number):
        def work():
            interrupt_move(monkeypatch, number, die)
            write_pair(tmp_path / "m")

        put(tmp_path, {"m": "old model", "m_data/b.csv": "old data"})
        killed(work)
        assert not (tmp_path / "m").exists()
        assert {"old model", "old data"} <= set(contents(tmp_path).values())
        write_pair(tmp_path / "m", force=True)
        assert "old model" in contents(tmp_path).values()


def test_a_run_leaves_the_folder_of_a_living_run_alone(tmp_path):
    with staged(tmp_path / "m") as output:
        output.file().write_text("last")
        write_pair(tmp_path / "m")
    assert contents(tmp_path)["m"] == "last"
