"""Output that appears whole or not at all."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from energyconv.diagnostics import Place
from energyconv.errors import OutputError, UsageError
from energyconv.io import codes

__all__ = ["Staging", "staged"]

_IS_INPUT = "is an input, and an input is never overwritten"


class Staging:
    """Hands out paths in a hidden folder beside `target`, from which they are moved into place."""

    def __init__(self, target: Path, folder: Path) -> None:
        self.target = target
        self._folder = folder
        self._owned: list[str] = []

    def file(self) -> Path:
        """Return where to write a target that is one file."""
        return self.beside(self.target.name)

    def inside(self, name: str) -> Path:
        """Return where to write a file of a target that is a folder. `name` may hold `/`."""
        return self.beside(f"{self.target.name}/{name}")

    def beside(self, name: str) -> Path:
        """Return where to write a file that goes next to the target. `name` may hold `/`."""
        relative = PurePosixPath(name)
        if relative.is_absolute() or ".." in relative.parts or "\0" in name:
            raise OutputError.of(codes.UNWRITABLE, f"'{name}' would leave the output folder")
        path = self._folder / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def own(self, *patterns: str) -> None:
        """Name, by globs within each folder written, the files of earlier output to remove."""
        self._owned += patterns

    @property
    def written(self) -> Path:
        """The staged target, for reading back."""
        return self._folder / self.target.name


@contextmanager
def staged(
    target: Path, *, force: bool = False, inputs: Collection[Path] = ()
) -> Iterator[Staging]:
    """Stage output, and move it into place if the block ends well.

    A folder with content needs `force`. Nothing in `inputs` (real paths) is ever replaced.
    """
    real = Path(os.path.realpath(target))
    try:
        if real == real.parent or (real.exists() and not (real.is_file() or real.is_dir())):
            raise _misuse(target, "is not a regular file or folder")
        if real in inputs:
            raise _misuse(target, _IS_INPUT)
        with ExitStack() as stack:
            _make_parents(real.parent, stack)
            scratch = Path(tempfile.mkdtemp(prefix=".energyconv-", dir=real.parent))
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            staging = Staging(real, scratch / "new")
            yield staging
            _commit(staging, scratch, force, inputs)
    except OSError as error:
        message = f"cannot write the output: {error.strerror or error}"
        raise OutputError.of(codes.UNWRITABLE, message, Place(str(target))) from None


def _make_parents(folder: Path, stack: ExitStack) -> None:
    def remove_if_empty() -> None:
        with suppress(OSError):
            folder.rmdir()

    if not folder.exists():
        _make_parents(folder.parent, stack)
        folder.mkdir(exist_ok=True)
        stack.callback(remove_if_empty)


def _commit(staging: Staging, scratch: Path, force: bool, inputs: Collection[Path]) -> None:
    target = staging.target
    # The target goes last, so that it never shows with the side files of another version.
    entries = sorted(staging._folder.iterdir(), key=lambda entry: entry.name == target.name)
    for new in entries:
        may_replace = force or (new.name != target.name and target.is_file())
        _prepare(new, target.parent / new.name, staging._owned, may_replace, inputs)
    if len(entries) == 1 and (entries[0].is_file() or not target.exists()):
        entries[0].replace(target)
        return
    if len(entries) == 1 and not _is_pinned(target) and _exchange(entries[0], target):
        return
    if len(entries) == 1 and _is_pinned(target):
        news, home = sorted(entries[0].iterdir()), target
        olds = sorted(target.iterdir())
    else:
        news, home = entries, target.parent
        olds = [home / new.name for new in reversed(entries) if os.path.lexists(home / new.name)]
    (scratch / "old").mkdir()
    with ExitStack() as undo:
        moves = [(old, scratch / "old" / old.name) for old in olds]
        for source, destination in moves + [(new, home / new.name) for new in news]:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()


def _prepare(
    new: Path, old: Path, owned: list[str], may_replace: bool, inputs: Collection[Path]
) -> None:
    """Check that `new` may take the place of `old`, and give it what `old` has of its own."""
    if not old.exists():
        return
    if new.is_dir() != old.is_dir():
        raise _misuse(old, f"is a {'folder' if old.is_dir() else 'file'}, and the output is not")
    stale = {old}
    if old.is_dir():
        stale = {path for pattern in owned for path in old.glob(pattern) if not path.is_dir()}
        stale |= {old / path.relative_to(new) for path in new.rglob("*") if path.is_file()}
    for path in sorted(stale):
        if Path(os.path.realpath(path)) in inputs:
            raise _misuse(path, _IS_INPUT)
    if old.is_dir() and not may_replace and any(old.iterdir()):
        raise _misuse(old, "is a folder with content", "--force replaces the format's own files")
    if old.is_dir():
        _carry_over(old, new, stale)
    shutil.copymode(old, new)


def _carry_over(old: Path, new: Path, stale: set[Path]) -> None:
    for path in old.iterdir():
        twin = new / path.name
        if path in stale:
            continue
        if path.is_dir() and not path.is_symlink():
            twin.mkdir(exist_ok=True)
            _carry_over(path, twin, stale)
            shutil.copymode(path, twin)
        elif os.path.lexists(twin):
            raise _misuse(path, "is a link or a file where the output has a folder")
        else:
            try:
                os.link(path, twin, follow_symlinks=False)
            except (OSError, NotImplementedError):
                shutil.copy2(path, twin, follow_symlinks=False)


def _is_pinned(folder: Path) -> bool:
    """A mount point cannot be renamed, and renaming the working directory strands the shell."""
    return os.path.ismount(folder) or Path.cwd() == folder


def _exchange(one: Path, other: Path) -> bool:
    """Swap two paths in one step, where the system can."""
    if sys.platform != "linux":
        return False
    import ctypes

    here, exchange = -100, 2
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    return rename is not None and rename(here, bytes(one), here, bytes(other), exchange) == 0


def _misuse(path: Path, fault: str, hint: str | None = None) -> UsageError:
    return UsageError.of(codes.UNWRITABLE, f"'{path}' {fault}", hint=hint)
