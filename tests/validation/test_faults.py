"""A fault in mid-write leaves earlier output as it was, for every writer."""

import errno
import os
import resource
import signal
import subprocess
import sys
import tempfile

import pytest

import energyconv
from energyconv.io.replacing import Replacement
from tests.support import run_cli
from tests.validation import models as m
from tests.validation.support import contents

FORMATS = ["gems", "gboml", "shop", "smspp", "lp", "mps"]

# Stops when all is staged, which is when there is most to lose.
PAUSING = """
import time
from energyconv.cli import main
from energyconv.io.replacing import Replacement

def pause(*_):
    print("staged", flush=True)
    time.sleep(120)

Replacement.commit = pause
main()
"""


class Rewrite:
    """An earlier output with all its side files, and a conversion that is to replace it."""

    def __init__(self, folder, format):
        self.folder, self.format = folder / "outputs", format
        self.source, self.target = m.shop(folder), self.folder / "out"
        if format != "shop":
            m.file(folder, "long.csv", "".join(f"{k}.5\n" for k in range(500)))
            self.source = m.gboml(folder, steps=500, demand='import "long.csv"')
        self.convert(steps=10 if format == "shop" else 400)
        self.before = contents(self.folder)
        self.words = ["convert", self.source, self.target, "--to", format, "--force"]

    def convert(self, **options):
        energyconv.convert(
            self.source, self.target, target_format=self.format, force=True, **options
        )


@pytest.fixture(params=FORMATS)
def rewrite(request, tmp_path):
    return Rewrite(tmp_path, request.param)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_ctrl_c_leaves_nothing_behind(rewrite, monkeypatch):
    monkeypatch.setattr(Replacement, "commit", failing(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        rewrite.convert()
    assert contents(rewrite.folder) == rewrite.before


def test_an_unwritable_folder_is_an_error(rewrite, monkeypatch):
    # Permissions would not stop a test that runs as root.
    denied = PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    monkeypatch.setattr(tempfile, "mkdtemp", failing(denied))
    with pytest.raises(energyconv.OutputError, match="Permission denied"):
        rewrite.convert()
    assert contents(rewrite.folder) == rewrite.before


def test_an_output_is_never_its_own_input(rewrite):
    with pytest.raises(energyconv.UsageError, match="is an input"):
        energyconv.convert(rewrite.target, rewrite.target, target_format=rewrite.format, force=True)
    assert contents(rewrite.folder) == rewrite.before


@pytest.mark.peer
def test_a_full_disk_is_an_error(rewrite):
    room = max(map(len, rewrite.before.values())) // 2

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = run_cli(*rewrite.words, preexec_fn=cap, env=environment)
    assert done.returncode == 1 and "[unwritable]" in done.stderr, done.stderr
    assert "Traceback" not in done.stderr
    assert contents(rewrite.folder) == rewrite.before


@pytest.mark.peer
@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT], ids=str)
def test_a_signal_leaves_earlier_output_intact(rewrite, sent):
    with subprocess.Popen(
        [sys.executable, "-c", PAUSING, *rewrite.words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == b"staged\n"
        process.send_signal(sent)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0
    left = contents(rewrite.folder)
    assert {name: text for name, text in left.items() if name[0] != "."} == rewrite.before
    assert (left != rewrite.before) == (sent == signal.SIGKILL)
    rewrite.convert()
    assert contents(rewrite.folder).keys() == rewrite.before.keys()


def test_a_truncated_netcdf_file_is_an_error(tmp_path):
    path = m.smspp(tmp_path)
    whole = path.read_bytes()
    assert energyconv.validate(path).ok
    for size in (*range(0, len(whole), len(whole) // 40), len(whole) - 1):
        path.write_bytes(whole[:size])
        assert not energyconv.validate(path).ok


@pytest.mark.peer
def test_a_corrupt_netcdf_file_never_ends_the_process(tmp_path):
    whole = m.smspp(tmp_path).read_bytes()
    for start in range(8, len(whole), len(whole) // 100):
        m.file(tmp_path, f"{start}.nc4", whole[:start] + b"\xff" * 8 + whole[start + 8 :])
    done = run_cli("validate", tmp_path, timeout=120)
    assert (done.returncode, done.stderr) == (1, "")
    assert "damaged" in done.stdout
