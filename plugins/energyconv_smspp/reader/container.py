"""Open an SMS++ file: its type, its top groups, and the other files that it refers to."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from energyconv import limits
from energyconv.codes import BAD_OPTION
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, UsageError, collecting
from energyconv.reading import ReadContext
from energyconv_smspp import codes
from energyconv_smspp.document.netcdf import parse
from energyconv_smspp.document.tree import (
    BLOCK_FILE,
    CONFIGS,
    FILE_TYPE,
    PROBLEM_FILE,
    Document,
    Group,
)

_STEMS = ("Prob", "Block", "Config", "Solution")
"""How the top groups are named, by file type."""
_REFERENCE = re.compile(r"(.*?)(?:\[([0-9]{1,9})\])?", re.DOTALL)


def open_document(path: Path, context: ReadContext) -> Document:
    """Read a file, with each reference replaced by a copy of the group that it stands for."""
    files = _Files(path, context)
    root, size = files.resolved(files.root(path, None), "", path, ())
    InvalidInputError.check(context.log)
    limits.enforce("nodes", size, "the groups that references stand for", Place(str(path)))
    root = root.copy()
    tops = top_groups(root)
    if (chosen := context.options.get("block")) is None:
        return Document(root, next(iter(tops), None), tuple(files.inlined))
    stem = _STEMS[root.attributes[FILE_TYPE]]
    by_number = {k: key for k, key in enumerate(tops) if not key.startswith(f"{stem}_")}
    key = f"{stem}_{chosen}" if f"{stem}_{chosen}" in tops else by_number.get(chosen)
    if key is None:
        message = f"--block {chosen} is not in the file, which has {', '.join(tops) or 'no block'}"
        raise UsageError.of(BAD_OPTION, message, root.place)
    first = f"{stem}_0" if key.startswith(f"{stem}_") else key
    return Document(replace(root, groups={first: root.groups[key]}), first, tuple(files.inlined))


def top_groups(root: Group) -> list[str]:
    """Name the groups that hold a model each: the numbered ones in order, then any others."""
    kind = root.attributes[FILE_TYPE]
    if kind not in (PROBLEM_FILE, BLOCK_FILE):
        return []

    def order(key: str) -> tuple[bool, int, str]:
        numbered = re.fullmatch(rf"{_STEMS[kind]}_[0-9]+", key)
        return not numbered, len(key) if numbered else 0, key if numbered else ""

    return sorted(root.groups, key=order)


class _Files:
    """Reads each file once, and resolves the references of each group once."""

    def __init__(self, first: Path, context: ReadContext) -> None:
        self.inlined: dict[str, None] = {}
        self._first, self._context = first, context
        self._roots: dict[Path, Group] = {}
        self._done: dict[Group, tuple[Group, int]] = {}

    def root(self, path: Path, place: Place | None) -> Group:
        real = self._context.files.admit(path, place)
        if real not in self._roots:
            root = parse(self._context.files.read_bytes(path, place), str(path))
            root.attributes[FILE_TYPE] = _file_type(root)
            self._roots[real] = root
        return self._roots[real]

    def resolved(
        self, group: Group, key: str, path: Path, chain: tuple[Group, ...]
    ) -> tuple[Group, int]:
        """Return a group without references, and how many groups a copy of it would have."""
        if group in chain:
            message = "the file refers to itself, directly or through others"
            raise InvalidInputError.of(codes.BAD_FILE, message, group.place)
        limits.enforce("import-depth", len(chain), "groups and references", group.place)
        if group not in self._done:
            with collecting(self._context.log):
                self._done[group] = self._resolve(group, key, path, (*chain, group))
        return self._done.setdefault(group, (group, 1))

    def _resolve(
        self, group: Group, key: str, path: Path, chain: tuple[Group, ...]
    ) -> tuple[Group, int]:
        if not key or group.text("type") or not group.text("filename"):
            found = {
                name: self.resolved(each, name, path, chain) for name, each in group.groups.items()
            }
            children = {name: each for name, (each, _) in found.items()}
            return replace(group, groups=children), 1 + sum(size for _, size in found.values())
        match = _REFERENCE.fullmatch(group.text("filename"))
        assert match is not None
        other = self._find(match[1], path, group.place)
        if other.suffix.lower() == ".txt":
            self._context.files.admit(other, group.place)
            message = f"'{match[1]}' is text: it is neither read nor copied"
            self._context.log.warn(codes.IGNORED, message, group.place)
            return group, 1
        self.inlined[match[1]] = None
        target = _item(self.root(other, group.place), int(match[2] or 0), key, group)
        return self.resolved(target, key, other, chain)

    def _find(self, name: str, path: Path, place: Place | None) -> Path:
        """Look beside the file that refers, then beside the first file."""
        near = self._context.files.refer(path.parent, name, place)
        try:
            self._context.files.admit(near, place)
        except InvalidInputError:
            return self._context.files.refer(self._first.parent, name, place)
        return near


def _file_type(root: Group) -> np.int32:
    if FILE_TYPE not in root.attributes:
        message = f"the root attribute {FILE_TYPE} is missing, so this is no SMS++ file"
        raise InvalidInputError.of(codes.BAD_FILE, message, root.place)
    value = root.attributes[FILE_TYPE]
    if not isinstance(value, np.number) or value not in range(len(_STEMS)):
        message = f"{FILE_TYPE} must be the number 0, 1, 2 or 3, not '{value}'"
        raise InvalidInputError.of(codes.BAD_FILE, message, root.place)
    return np.int32(value.item())


def _item(root: Group, index: int, key: str, reference: Group) -> Group:
    """Return item `index` of a file, for the group called `key` that refers to it."""
    kind = root.attributes[FILE_TYPE]
    name = f"{_STEMS[kind]}_{index}"
    found = root.groups.get(name)
    if found is not None and kind == PROBLEM_FILE:
        found = found.groups.get(key if key in CONFIGS else "Block")
    if found is None:
        message = f"'{reference.text('filename')}' stands for {name}, which that file lacks"
        raise InvalidInputError.of(codes.MISSING, message, reference.place)
    return found
