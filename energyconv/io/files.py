"""The only way by which a reader reaches a file."""

from __future__ import annotations

import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from energyconv import limits
from energyconv.diagnostics import Log, Place, suggest
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.text import decode

_GZIP_MARK = b"\x1f\x8b"
# netCDF takes `[options]http://...` for a URL, and Windows takes `\\host\share` for a server.
_URL = re.compile(r"\s*(\[[^\]]*\])*([A-Za-z][A-Za-z0-9+.-]+:)?[/\\]{2}")
_recorded: ContextVar[set[Path] | None] = ContextVar("recorded", default=None)


@contextmanager
def recording() -> Iterator[set[Path]]:
    """Gather the real path of each file that is opened in the block, even if reading fails."""
    opened: set[Path] = set()
    token = _recorded.set(opened)
    try:
        yield opened
    finally:
        _recorded.reset(token)


class Files:
    """Confines reading to `root`, and remembers what was read so that no output replaces it."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root and Path(os.path.realpath(root))
        self.used: set[Path] = set()
        self._folders: dict[Path, Path] = {}

    def refer(self, folder: Path, name: str, place: Place | None = None) -> Path:
        """Return the path for a file name that a model gives. Backslashes part folders too."""
        if _URL.match(name) or "\0" in name:
            message = f"'{name}' is not a file name; energyconv opens no URL that a model gives"
            raise InvalidInputError.of(codes.OUTSIDE_ROOT, message, place)
        name = name.replace("\\", "/")
        # Text is read with composed accents; a name made on a Mac may have them decomposed.
        path = folder / name
        if not name.isascii() and not os.path.lexists(path):
            decomposed = folder / unicodedata.normalize("NFD", name)
            path = decomposed if os.path.lexists(decomposed) else path
        if self.root:
            self.confine(path, place)
        return path

    def confine(self, path: Path, place: Place | None = None) -> Path:
        """Return the real, absolute path, after checking that it lies within the root."""
        try:
            real = self._resolved(path)
            # After a loop of links `realpath` resolves no more, and may return a link.
            inside = not self.root or (
                real.is_relative_to(self.root) and os.path.realpath(real) == str(real)
            )
        except (ValueError, RecursionError):
            message = f"'{path}' is not a file name that this system can follow"
            raise InvalidInputError.of(
                codes.UNREADABLE, message, place or Place(str(path))
            ) from None
        if not inside:
            message = f"'{path}' leads outside the root folder"
            raise InvalidInputError.of(codes.OUTSIDE_ROOT, message, place or Place(str(path)))
        return real

    def admit(self, path: Path, place: Place | None = None) -> Path:
        """Check a file that is about to be opened, and return its real, absolute path."""
        real = self.confine(path, place)
        if not os.path.isfile(real):
            fault = "is not a regular file" if os.path.lexists(real) else "does not exist"
            message, hint = f"'{path}' {fault}", self._similar(real)
            raise InvalidInputError.of(codes.UNREADABLE, message, place or Place(str(path)), hint)
        self.used.add(real)
        if (opened := _recorded.get()) is not None:
            opened.add(real)
        return real

    def read_bytes(self, path: Path, place: Place | None = None) -> bytes:
        """Read a file, with gzip undone. `place` is where a model refers to it."""
        try:
            data = self.admit(path, place).read_bytes()
            return _gunzip(data, path) if data.startswith(_GZIP_MARK) else data
        except (OSError, zlib.error) as error:
            raise _unreadable(path, error, place) from None

    def read_start(self, path: Path, size: int) -> bytes:
        """Read the first bytes of a file, with gzip undone."""
        try:
            with self.admit(path).open("rb") as stream:
                packed = stream.peek(2).startswith(_GZIP_MARK)
                return (gzip.GzipFile(fileobj=stream) if packed else stream).read(size)
        except (OSError, EOFError, zlib.error) as error:
            raise _unreadable(path, error, None) from None

    def read_text(self, path: Path, log: Log, place: Place | None = None) -> str:
        return decode(self.read_bytes(path, place), str(path), log)

    def _resolved(self, path: Path) -> Path:
        """Follow links. A study may have thousands of files in one folder, resolved once."""
        if path.name in ("", "..") or os.path.islink(path):
            return Path(os.path.realpath(path))
        folder = path.parent
        if folder not in self._folders:
            self._folders[folder] = Path(os.path.realpath(folder))
        return self._folders[folder] / path.name

    def _similar(self, missing: Path) -> str | None:
        if os.path.lexists(missing) or missing == self.root:
            return None
        try:
            return suggest(missing.name, sorted(each.name for each in missing.parent.iterdir()))
        except OSError:
            return None


def _unreadable(path: Path, error: Exception, place: Place | None) -> InvalidInputError:
    message = f"'{path}' cannot be read: {getattr(error, 'strerror', None) or error}"
    return InvalidInputError.of(codes.UNREADABLE, message, place or Place(str(path)))


def _gunzip(data: bytes, path: Path) -> bytes:
    try:
        # Measure before keeping anything, so that a bomb costs no memory.
        with io.BytesIO(data) as packed, gzip.GzipFile(fileobj=packed) as stream:
            while stream.read(1 << 22):
                sizes = packed.tell(), stream.tell()
                limits.enforce_expansion(*sizes, "the gzip file", Place(str(path)))
        return gzip.decompress(data)
    except EOFError:
        raise OSError("the gzip file is cut short") from None
