"""Give a task local copies of what lies behind fsspec URLs, since workers share no disk."""

from __future__ import annotations

import posixpath
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import fsspec

from energyconv.errors import misuse


class _Output(NamedTuple):
    store: Any
    path: str
    local: Path
    before: dict[Path, tuple[int, int]]


class Workspace:
    """A scratch folder that mirrors remote paths. A plain path is used where it is."""

    def __init__(self, scratch: Path, storage_options: Mapping[str, Any]) -> None:
        self._scratch, self._options = scratch, storage_options
        self._stores: list[Any] = []
        self._outputs: list[_Output] = []

    def fetch(self, url: str) -> Path:
        """Copy a file or a folder here, if it is remote, and return its local path."""
        if not is_remote(url):
            return Path(url)
        store, path, local = self._mirror(url)
        for name in store.find(path):
            copy = local / posixpath.relpath(name, path) if name != path else local
            if ".." not in copy.parts and not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                store.get_file(name, str(copy))
        return local

    def root_of(self, url: str) -> Path | None:
        """Return the folder that a remote model must stay in, to keep it off the worker's files."""
        return self._scratch if is_remote(url) else None

    def output(self, url: str) -> Path:
        """Return where to write for a URL. `publish` uploads what changes there."""
        if not is_remote(url):
            return Path(url)
        store, path, local = self._mirror(url)
        if store.isdir(path):
            self.fetch(url)
        local.parent.mkdir(parents=True, exist_ok=True)
        self._outputs.append(_Output(store, path, local, {}))
        return local

    def mark(self) -> None:
        """Note the files as they are, just before the work that writes."""
        for _, _, local, before in self._outputs:
            before.clear()
            before.update(_stamps(local.parent))

    def publish(self) -> None:
        """Upload all under temporary names first, then rename, the named output last."""
        for output in self._outputs:
            _publish(output)

    def in_urls(self, text: str) -> str:
        """Rewrite local paths in a message as the URLs that they mirror."""
        for number, store in enumerate(self._stores):
            prefix = store.unstrip_protocol(store.root_marker)
            text = text.replace(f"{self._scratch / str(number)}/", prefix)
        return text

    def _mirror(self, url: str) -> tuple[Any, str, Path]:
        try:
            store, path = fsspec.url_to_fs(url, **self._options)
        except (ImportError, ValueError) as error:
            raise misuse(f"fsspec cannot open this URL: {error}") from None
        if store not in self._stores:
            self._stores.append(store)
        path = path.rstrip("/")
        inside = posixpath.normpath(f"/{path.lstrip('/')}").lstrip("/")
        return store, path, self._scratch / str(self._stores.index(store)) / inside


def is_remote(url: str) -> bool:
    return "://" in url


def _stamps(folder: Path) -> dict[Path, tuple[int, int]]:
    stats = {file: file.stat() for file in sorted(folder.rglob("*")) if file.is_file()}
    return {file: (stat.st_ino, stat.st_mtime_ns) for file, stat in stats.items()}


def _publish(output: _Output) -> None:
    def remote(file: Path) -> str:
        name = file.relative_to(output.local.parent).as_posix()
        return posixpath.join(posixpath.dirname(output.path), name)

    after = _stamps(output.local.parent)
    changed = [file for file, stamp in after.items() if output.before.get(file) != stamp]
    changed.sort(key=lambda file: file == output.local)
    _upload(output.store, {remote(file): file for file in changed})
    for file in output.before.keys() - after.keys():
        with suppress(FileNotFoundError):
            output.store.rm_file(remote(file))


def _upload(store: Any, files: Mapping[str, Path]) -> None:
    partial = {name: f"{name}.{uuid.uuid4().hex}.partial" for name in files}
    try:
        for name, file in files.items():
            store.makedirs(posixpath.dirname(name), exist_ok=True)
            store.put_file(str(file), partial[name])
        for name in files:
            store.mv(partial[name], name)
            del partial[name]
    finally:
        for leftover in partial.values():
            with suppress(OSError):
                store.rm_file(leftover)
