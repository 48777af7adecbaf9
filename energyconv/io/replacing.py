"""Put staged output in the place of earlier output.

One file is renamed over the old one. One folder is given all that the old folder has of its own,
and then the two are swapped in one step. Where one step cannot do it, the old entries are moved to
`old` in the hidden folder and the new ones moved in, and a failure on the way moves all back.
"""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

from energyconv.errors import UsageError
from energyconv.io import codes

SCRATCH_PREFIX = ".energyconv-"


class Replacement:
    """The rules for one target, which is a real path."""

    def __init__(self, target: Path, force: bool, inputs: Collection[Path]) -> None:
        self.target, self._force = target, force
        self._inputs = {_identity(path) for path in inputs} - {None}
        if target == target.parent or (target.exists() and not target.is_file() | target.is_dir()):
            raise _misuse(target, "is not a regular file or folder")
        self._spare_input(target)

    def commit(self, scratch: Path, owned: Sequence[str]) -> None:
        """Move all that is in `scratch/new` into place."""
        target = self.target
        # The target goes last, so that it never shows with the side files of another version.
        news = sorted((scratch / "new").iterdir(), key=lambda new: (new.name == target.name, new))
        pairs = [(new, target.parent / new.name) for new in news]
        stale = {path for new, old in pairs for path in self._stale(new, old, owned)}
        if scratch.parent == target:
            pairs = pairs[:-1] + _entries_within(*pairs[-1], stale)
        for new, old in pairs:
            _carry_over(old, new, stale)
        if len(pairs) == 1 and _swap(*pairs[0]):
            return
        (scratch / "old").mkdir()
        away = [(old, scratch / "old" / old.name) for _, old in reversed(pairs)]
        _move_all([move for move in away + pairs if os.path.lexists(move[0])])
        (scratch / "old").rename(scratch / "replaced")

    def _stale(self, new: Path, old: Path, owned: Sequence[str]) -> set[Path]:
        """Return the files that go when `new` takes the place of `old`, if it may."""
        if not old.exists():
            return set()
        _require_same_kind(new, old)
        stale = {old}
        if old.is_dir():
            stale = {path for pattern in owned for path in old.glob(pattern)}
            stale |= {old / path.relative_to(new) for path in new.rglob("*")}
            stale = {path for path in stale if not path.is_dir()}
        for path in sorted(stale):
            self._spare_input(path)
        # Side files go with the file that they serve, and an existing output file is replaced.
        if self._force or self.target.is_file():
            return stale
        if not old.is_dir():
            raise _misuse(old, "is in the way of the output", "--force replaces it")
        if any(not each.name.startswith(SCRATCH_PREFIX) for each in old.iterdir()):
            hint = "--force replaces the format's own files"
            raise _misuse(old, "is a folder with content", hint)
        return stale

    def _spare_input(self, path: Path) -> None:
        if _identity(path) in self._inputs:
            raise _misuse(path, "is an input, and an input is never overwritten")


def is_pinned(target: Path) -> bool:
    """Is this a folder that must stay where it is, so that only its entries can be replaced?"""
    if not target.is_dir():
        return False
    is_fixed = os.path.ismount(target) or not os.access(target.parent, os.W_OK)
    return is_fixed or Path.cwd().is_relative_to(target)


def _entries_within(new: Path, old: Path, stale: set[Path]) -> list[tuple[Path, Path]]:
    """Pair the entries of two folders, leaving alone those in which nothing changes."""
    names = {path.relative_to(old).parts[0] for path in stale if path.is_relative_to(old)}
    names |= {entry.name for entry in new.iterdir()}
    return [(new / name, old / name) for name in sorted(names)]


def _carry_over(old: Path, new: Path, stale: set[Path]) -> None:
    """Give `new` the permissions of `old`, and all that it holds and that is not stale."""
    if not os.path.lexists(old):
        return
    if os.path.lexists(new):
        _require_same_kind(new, old)
    if old in stale:
        if new.exists() and old.exists():
            shutil.copymode(old, new)
    elif os.path.ismount(old):
        raise _misuse(old, "is a mount point, and cannot be moved with the output")
    elif old.is_dir() and not old.is_symlink():
        new.mkdir(exist_ok=True)
        for path in old.iterdir():
            _carry_over(path, new / path.name, stale)
        shutil.copymode(old, new)
    elif os.path.lexists(new):
        raise _misuse(old, "is a link, and output is not written through a link")
    else:
        try:
            os.link(old, new, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(old, new, follow_symlinks=False)


def _swap(new: Path, old: Path) -> bool:
    """Put `new` in the place of `old` in one step, where the system can."""
    if new.is_file() or not os.path.lexists(old):
        new.replace(old)
        return True
    if sys.platform != "linux":
        return False
    import ctypes

    here, exchange = -100, 2
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    return rename is not None and rename(here, bytes(new), here, bytes(old), exchange) == 0


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    try:
        for source, destination in moves:
            source.rename(destination)
    except BaseException:
        # Ask the disk how far it got: Ctrl-C can come between a move and any record of it.
        for source, destination in reversed(moves):
            if os.path.lexists(destination) and not os.path.lexists(source):
                destination.rename(source)
        raise


def _identity(path: Path) -> tuple[int, int] | None:
    """Tell files apart even where two spellings name one, as on a disk that ignores case."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _require_same_kind(new: Path, old: Path) -> None:
    if new.is_dir() != old.is_dir():
        raise _misuse(old, f"is a {'folder' if old.is_dir() else 'file'}, and the output is not")


def _misuse(path: Path, fault: str, hint: str | None = None) -> UsageError:
    return UsageError.of(codes.UNWRITABLE, f"'{path}' {fault}", hint=hint)
