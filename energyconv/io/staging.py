"""Output that appears whole or not at all."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from energyconv.diagnostics import Place
from energyconv.errors import OutputError
from energyconv.io import codes
from energyconv.io.replacing import SCRATCH_PREFIX, Replacement, is_pinned


class Staging:
    """Hands out paths in a hidden folder beside `target`, from which they are moved into place.

    Writers go by the suffix of `target`. So where the user named a link to a file, `target` is
    that file with the link's `suffix`; the output still takes the file's own name.
    """

    def __init__(self, target: Path, folder: Path, suffix: str | None = None) -> None:
        as_it_is = suffix is None or target.is_dir()
        self.target = target if as_it_is else target.with_name(f"{target.stem}{suffix}")
        self._folder, self._name = folder, target.name
        self.owned: list[str] = []

    def file(self) -> Path:
        """Return where to write a target that is one file."""
        return self.beside(self._name)

    def inside(self, name: str) -> Path:
        """Return where to write a file of a target that is a folder. `name` may hold `/`."""
        return self.beside(f"{self._name}/{name}")

    def beside(self, name: str) -> Path:
        """Return where to write a file that goes next to the target. `name` may hold `/`."""
        relative = PurePosixPath(name)
        is_foreign = os.name == "nt" and ("\\" in name or ":" in name)
        if relative.is_absolute() or ".." in relative.parts or "\0" in name or is_foreign:
            raise OutputError.of(codes.UNWRITABLE, f"'{name}' would leave the output folder")
        path = self._folder / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def own(self, *patterns: str) -> None:
        """Name, by globs within each folder written, the files of earlier output to remove."""
        self.owned += patterns

    @property
    def written(self) -> Path:
        """The staged target, for reading back."""
        return self._folder / self._name


@contextmanager
def staged(
    target: Path, *, force: bool = False, inputs: Collection[Path] = ()
) -> Iterator[Staging]:
    """Stage output, and move it into place if the block ends well.

    A folder with content needs `force`. Nothing in `inputs` (real paths) is ever replaced.
    """
    with _prepared(target, force, inputs) as (replacement, scratch):
        suffix = target.suffix if os.path.islink(target) else None
        staging = Staging(replacement.target, scratch / "new", suffix)
        yield staging
        replacement.commit(scratch, staging.owned)


def check_writable(target: Path, inputs: Collection[Path]) -> None:
    """Raise what `staged` would raise before anything is written, and leave nothing behind."""
    with _prepared(target, False, inputs):
        pass


@contextmanager
def _prepared(
    target: Path, force: bool, inputs: Collection[Path]
) -> Iterator[tuple[Replacement, Path]]:
    try:
        replacement = Replacement(Path(os.path.realpath(target)), force, inputs)
        with ExitStack() as stack:
            _make_parents(replacement.target.parent, stack)
            yield replacement, stack.enter_context(_scratch(replacement.target))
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


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """Make the hidden folder, and clear away those that killed runs left for the same target."""
    home = target if is_pinned(target) else target.parent
    prefix = f"{SCRATCH_PREFIX}{zlib.crc32(os.fsencode(target.name)):08x}-"
    for leftover in home.glob(f"{prefix}*"):
        with _locked(leftover) as is_abandoned:
            if is_abandoned and (leftover / "new").exists():
                _discard(leftover)
    scratch = Path(tempfile.mkdtemp(prefix=prefix, dir=home))
    with _locked(scratch, wait=True):
        try:
            (scratch / "new").mkdir()
            yield scratch
        finally:
            _discard(scratch)


def _discard(scratch: Path) -> None:
    """Remove a hidden folder, unless it has earlier output that nothing has replaced."""
    if not any(scratch.glob("old/*")):
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path, *, wait: bool = False) -> Iterator[bool]:
    """Hold a lock that ends with the process. Yields whether it was to be had."""
    is_held = False
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                is_held = True
        yield is_held
