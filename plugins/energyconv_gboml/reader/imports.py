"""Load files, and replace each import of a block by a changed copy of that block."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from energyconv import limits
from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Place, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.text import decode, encoding_of
from energyconv.reading import ReadContext
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.file_parser import parse
from energyconv_gboml.document.source import Finding, Source, StatementError, unportable
from energyconv_gboml.document.tree import Block, Change, Definition, File, Import
from energyconv_gboml.reader.paths import locate


class _Size(NamedTuple):
    """How many blocks there are, and how deep they nest."""

    blocks: int
    depth: int


class Loader:
    def __init__(self, context: ReadContext) -> None:
        self._files, self._log = context.files, context.log
        self._loaded: dict[Path, File] = {}
        self._named: dict[tuple[Source, str], File] = {}
        self._by_base_name: dict[str, Path] = {}
        self._resolved: dict[Block | Import, Block] = {}
        self._sizes: dict[Block, _Size] = {}
        self._members: dict[tuple[File | Block, bool], dict[str, Block | Import]] = {}
        self._chain: list[Block | Import] = []

    def load(self, path: Path, place: Place | None = None) -> File:
        real = self._files.admit(path, place)
        if real not in self._loaded:
            data = self._files.read_bytes(path, place)
            if encoding_of(data) != "utf-8":
                message = "gboml 0.1.10 reads only UTF-8 without a byte-order mark"
                self._log.warn(PORTABILITY, message, Place(str(path), 1))
            self._loaded[real] = parse(path, decode(data, str(path), self._log), self._log)
            if place and self._by_base_name.setdefault(path.name, real) != real:
                message = f"gboml 0.1.10 confuses two imported files that are called '{path.name}'"
                self._log.warn(PORTABILITY, message, place, "rename one")
        return self._loaded[real]

    def resolve(self, blocks: list[Block | Import]) -> list[Block]:
        """Return the blocks with no import left at any depth, but for those that are in error."""
        resolved = []
        for block in blocks:
            if isinstance(block, Block) and not block.children:
                resolved.append(block)
                continue
            with collecting(self._log):
                resolved.append(self._resolve(block))
        if resolved:
            size = self._size(resolved)
            limits.enforce("nodes", size.blocks, "the model", resolved[0].place)
            limits.enforce("import-depth", size.depth, "nested nodes", resolved[0].place)
        return resolved

    def _size(self, blocks: list[Block]) -> _Size:
        """Copies share their children, so nothing is expanded to be measured."""
        leaf = _Size(1, 1)
        sizes = [self._sizes.get(block, leaf) for block in blocks]
        depth = max((each.depth for each in sizes), default=0)
        return _Size(sum(each.blocks for each in sizes), depth)

    def _resolve(self, block: Block | Import) -> Block:
        if block in self._resolved:
            return self._resolved[block]
        if block in self._chain:
            cycle = [*self._chain[self._chain.index(block) :], block]
            route = " -> ".join(f"{each.name} in {Path(each.place.file).name}" for each in cycle)
            message = f"the imports go round in a circle: {route}"
            raise InvalidInputError.of(codes.BAD_IMPORT, message, block.place)
        self._chain.append(block)
        try:
            limits.enforce("import-depth", len(self._chain), "the imports", block.place)
            found = self._copy(block) if isinstance(block, Import) else block
            children = self.resolve(found.children)
        finally:
            self._chain.pop()
        size = self._size(children)
        self._resolved[block] = result = replace(found, children=list(children))
        self._resolved[result], self._sizes[result] = result, _Size(size.blocks + 1, size.depth + 1)
        return result

    def _copy(self, wanted: Import) -> Block:
        original = self._find(wanted)
        block = replace(
            original,
            name=wanted.name,
            place=wanted.place,
            comment=wanted.comment,
            former_comment=original.comment or original.former_comment,
            former_names=(*original.former_names, original.name),
            parameters=list(original.parameters),
        )
        findings = _unportable_changes(wanted, original)
        # If a name is given twice, the first wins.
        for change in reversed(wanted.changes.statements):
            try:
                _apply(change, wanted, original, block)
            except StatementError as error:
                findings.append(error.finding)
        wanted.changes.origin.report(sorted(findings, key=lambda each: each.at), self._log)
        return block

    def _find(self, wanted: Import) -> Block:
        origin = wanted.changes.origin
        key = (origin.source, wanted.file.name)
        if key not in self._named:
            path = locate(wanted.file, origin, self._files, self._log)
            self._named[key] = self.load(path, origin.place(wanted.file.at))
        found: File | Block = self._named[key]
        for depth, name in enumerate(wanted.path, 1):
            is_node = wanted.is_node or depth < len(wanted.path)
            known = self._members_of(found, is_node)
            if name not in known:
                kind = "node" if is_node else "hyperedge"
                message = f"'{wanted.file.name}' has no {kind} '{'.'.join(wanted.path[:depth])}'"
                hint = suggest(name, known)
                raise InvalidInputError.of(codes.BAD_IMPORT, message, wanted.place, hint)
            member = known[name]
            # Of a node on the way, only the wanted child needs to be sound.
            on_the_way = depth < len(wanted.path)
            found = member if on_the_way and isinstance(member, Block) else self._resolve(member)
        assert isinstance(found, Block)
        return found

    def _members_of(self, holder: File | Block, nodes: bool) -> dict[str, Block | Import]:
        """Return the nodes, or the hyperedges, by name. Of two with one name, the first counts."""
        if (holder, nodes) not in self._members:
            blocks = holder.blocks if isinstance(holder, File) else holder.children
            wanted = (each for each in reversed(blocks) if each.is_node == nodes)
            self._members[holder, nodes] = {each.name: each for each in wanted}
        return self._members[holder, nodes]


def _apply(change: Definition | Change, wanted: Import, original: Block, block: Block) -> None:
    if isinstance(change, Definition):
        known = [each.name for _, each in original.parameters]
        _require(change, known, "parameter", original)
        position = known.index(change.name)
        comment = change.comment or original.parameters[position][1].comment
        block.parameters[position] = (wanted.changes.origin, replace(change, comment=comment))
        block.redefined |= {change.name}
    elif change.to in ("internal", "external"):
        _require(change, [each.name for each in block.variables.statements], "variable", original)
        block.visibility += ((change.name, change.to == "external"),)
    else:
        now = {} if block.is_node else original.owners
        _require(change, list(now.values()), "reference to a node", original)
        changed = {name: change.to for name in now if now[name] == change.name}
        block.renamed_nodes = {**block.renamed_nodes, **changed}


def _require(change: tree.Statement, known: list[str], kind: str, block: Block) -> None:
    if change.name not in known:
        message = f"'{block.name}' has no {kind} '{change.name}' to change"
        raise StatementError(codes.BAD_IMPORT, message, change.at, suggest(change.name, known))


def _unportable_changes(wanted: Import, original: Block) -> list[Finding]:
    """Find the changes that the reference compiler loses."""
    changes, found = wanted.changes.statements, []
    if original.redefined and changes:
        fault = f"ignores changes to '{original.name}', which is itself imported with changes"
        found.append(unportable(fault, changes[0].at))
    if original.visibility:
        fault = f"forgets which variables '{original.name}' made external on import"
        found.append(unportable(fault, wanted.file.at))
    for change in changes:
        if not isinstance(change, Change):
            continue
        if wanted.is_node and change is not changes[-1]:
            found.append(unportable(f"allows '{change.to}' only as the last change", change.at))
        sums = tree.sums(*original.constraint_sides)
        if not wanted.is_node and any(each.owner == change.name for each in tree.names(*sums)):
            found.append(unportable(f"does not rename '{change.name}' inside a sum", change.at))
    return found
