import gzip
import os
import unicodedata

import pytest

from energyconv import limits
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, UsageError
from energyconv.io.files import Files, recording


@pytest.fixture
def root(tmp_path):
    (tmp_path / "outside.txt").write_text("outside")
    (tmp_path / "root" / "data").mkdir(parents=True)
    (tmp_path / "root" / "data" / "load.csv").write_text("inside")
    (tmp_path / "root-twin").mkdir()
    (tmp_path / "root-twin" / "x").write_text("outside")
    root = tmp_path / "root"
    for name, target in {"link": "../outside.txt", "up": "..", "loop": "loop"}.items():
        (root / name).symlink_to(target)
    (root / "inner").symlink_to("data/load.csv")
    return root


def read(files, folder, name):
    return files.read_text(files.refer(folder, name), Log())


@pytest.mark.parametrize("name", ["data/load.csv", "data\\load.csv", "inner", "data/../inner"])
def test_files_within_the_root_are_read_and_remembered(root, name):
    files = Files(root)
    with recording() as opened:
        assert read(files, root, name) == "inside"
    assert files.used == opened == {root / "data" / "load.csv"}


@pytest.mark.parametrize(
    "name",
    [
        "../outside.txt",
        "..\\outside.txt",
        "link",
        "up/outside.txt",
        "../root-twin/x",
        "loop/../link",
    ],
)
def test_the_root_confines(root, name):
    with pytest.raises(InvalidInputError, match="outside-root"):
        read(Files(root), root, name)


def test_only_a_root_confines_an_absolute_name(root):
    name = str(root.parent / "outside.txt")
    assert read(Files(), root, name) == "outside"
    with pytest.raises(InvalidInputError, match="outside-root"):
        read(Files(root), root, name)


@pytest.mark.parametrize(
    "name", ["http://localhost/x", "[mode=dap4]https://localhost/x", "file:///x", r"\\localhost\x"]
)
def test_a_url_or_a_share_is_not_a_file_name(root, name):
    with pytest.raises(InvalidInputError, match="opens no URL"):
        Files().refer(root, name)


@pytest.mark.parametrize("name", ["data", "pipe", "loop", "x" * 5000, "a\0b", "inner/x", "\ud800"])
def test_what_is_no_regular_file_is_an_error(root, name):
    os.mkfifo(root / "pipe")
    with pytest.raises(InvalidInputError):
        read(Files(), root, name)


def test_a_missing_file_has_a_suggestion(root):
    with pytest.raises(InvalidInputError, match=r"did you mean 'load\.csv'"):
        read(Files(), root, "data/load.CSV")


def test_a_name_with_decomposed_accents_is_found(root):
    (root / unicodedata.normalize("NFD", "été.csv")).write_text("1")
    assert read(Files(root), root, "été.csv") == "1"


def test_gzip_is_undone_within_the_limit(root):
    (root / "x.gz").write_bytes(gzip.compress(b"1" * 1000))
    assert read(Files(), root, "x.gz") == "1" * 1000
    with limits.adjusted({"archive-bytes": 999}), pytest.raises(InvalidInputError, match="limit"):
        read(Files(), root, "x.gz")


def test_only_an_archive_of_ordinary_text_may_pass_the_default_size():
    limits.enforce_expansion(10**8, 3 * 10**9, "a large model")
    with pytest.raises(InvalidInputError, match="archive-bytes"):
        limits.enforce_expansion(10**7, 10**9, "padding")
    with limits.adjusted({"archive-bytes": 10**9}), pytest.raises(InvalidInputError):
        limits.enforce_expansion(10**8, 3 * 10**9, "a large model")


def test_gzip_that_is_cut_short_anywhere_is_an_error(root):
    whole = gzip.compress(b"1" * 1000)
    for size in range(2, len(whole)):
        (root / "x.gz").write_bytes(whole[:size])
        with pytest.raises(InvalidInputError, match="cannot be read"):
            read(Files(), root, "x.gz")


def test_limits_nest_and_are_restored():
    with limits.adjusted({"steps": 5}), limits.adjusted({"nodes": 7}):
        assert (limits.limit("steps"), limits.limit("nodes")) == (5, 7)
    assert limits.limit("steps") == limits.LIMITS["steps"].default
    with pytest.raises(UsageError, match="did you mean 'steps'"), limits.adjusted({"step": 1}):
        pass


@pytest.mark.parametrize("amount", [10**12, 9**9999, float("inf"), float("nan")], ids=list("abcd"))
def test_any_amount_past_a_limit_is_refused_in_words(amount):
    with pytest.raises(InvalidInputError, match="--limit steps=N"):
        limits.enforce("steps", amount, "the horizon")
