"""Load files, and replace each import of a block by a changed copy of that block."""

from __future__ import annotations

import codecs
from dataclasses import replace
from pathlib import Path

from energyconv import limits
from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Place, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.text import decode, encoding_of
from energyconv.reading import ReadContext
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.file_parser import parse
from energyconv_gboml.document.source import Fault, Finding, unportable
from energyconv_gboml.document.tree import Block, Change, Definition, File, Import
from energyconv_gboml.reader.paths import locate


class Loader:
    def __init__(self, context: ReadContext) -> None:
        self._files, self._log = context.files, context.log
        self._loaded: dict[Path, File] = {}
        self._by_base_name: dict[str, Path] = {}
        self._resolved: dict[Block | Import, Block] = {}
        self._sizes: dict[Block, tuple[int, int]] = {}
        self._chain: list[Block | Import] = []

    def load(self, path: Path, place: Place | None = None) -> File:
        real = self._files.admit(path, place)
        if real not in self._loaded:
            data = self._files.read_bytes(path, place)
            if data.startswith(codecs.BOM_UTF8) or encoding_of(data) != "utf-8":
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
        count, depth = self._size(resolved)
        if resolved:
            limits.enforce("nodes", count, "the model", resolved[0].place)
            limits.enforce("import-depth", depth, "nested nodes", resolved[0].place)
        return resolved

    def _size(self, blocks: list[Block]) -> tuple[int, int]:
        """Return the count and depth of blocks. Copies share children, so nothing is expanded."""
        sizes = [self._sizes.get(block, (1, 1)) for block in blocks]
        return sum(count for count, _ in sizes), max((depth for _, depth in sizes), default=0)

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
        count, depth = self._size(children)
        self._resolved[block] = result = replace(found, children=list(children))
        self._resolved[result], self._sizes[result] = result, (count + 1, depth + 1)
        return result

    def _copy(self, wanted: Import) -> Block:
        original = self._find(wanted)
        block = replace(
            original,
            name=wanted.name,
            place=wanted.place,
            comment=wanted.comment or original.comment,
            former_names=(*original.former_names, original.name),
            parameters=list(original.parameters),
        )
        findings = list(_pitfalls(wanted, original))
        # If a name is given twice, the first wins.
        for change in reversed(wanted.changes.statements):
            try:
                _apply(change, wanted, original, block)
            except Fault as fault:
                findings.append(fault.finding)
        wanted.changes.origin.report(sorted(findings, key=lambda each: each.at), self._log)
        return block

    def _find(self, wanted: Import) -> Block:
        origin = wanted.changes.origin
        path = locate(wanted.file, origin, self._files, self._log)
        blocks = self.load(path, origin.place(wanted.file.at)).blocks
        for depth, name in enumerate(wanted.path, 1):
            is_node = wanted.is_node or depth < len(wanted.path)
            known = {each.name: each for each in reversed(blocks) if each.is_node == is_node}
            if name not in known:
                kind = "node" if is_node else "hyperedge"
                message = f"'{wanted.file.name}' has no {kind} '{'.'.join(wanted.path[:depth])}'"
                hint = suggest(name, known)
                raise InvalidInputError.of(codes.BAD_IMPORT, message, wanted.place, hint)
            found = known[name]
            if isinstance(found, Import) or depth == len(wanted.path):
                found = self._resolve(found)
            blocks = found.children
        assert isinstance(found, Block)
        return found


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
        sides = (side for each in block.constraints.statements for side in each.sides)
        written = [each.owner for each in tree.names(*sides) if each.owner and not block.is_node]
        now = {name: original.renamed_nodes.get(name, name) for name in written}
        _require(change, list(now.values()), "reference to a node", original)
        changed = {name: change.to for name in now if now[name] == change.name}
        block.renamed_nodes = {**block.renamed_nodes, **changed}


def _require(change: tree.Statement, known: list[str], kind: str, block: Block) -> None:
    if change.name not in known:
        message = f"'{block.name}' has no {kind} '{change.name}' to change"
        raise Fault(codes.BAD_IMPORT, message, change.at, suggest(change.name, known))


def _pitfalls(wanted: Import, original: Block) -> list[Finding]:
    """Find the changes that the reference compiler loses."""
    changes, found = wanted.changes.statements, []
    if original.redefined and changes:
        fault = f"ignores changes to '{original.name}', which is itself imported with changes"
        found.append(unportable(fault, changes[0].at))
    if original.visibility:
        fault = f"forgets which variables '{original.name}' made external on import"
        found.append(unportable(fault, wanted.file.at))
    sides = [side for each in original.constraints.statements for side in each.sides]
    for change in changes:
        if not isinstance(change, Change):
            continue
        if wanted.is_node and change is not changes[-1]:
            found.append(unportable(f"allows '{change.to}' only as the last change", change.at))
        sums = (part for part in tree.walk(*sides) if isinstance(part, tree.Sum))
        if not wanted.is_node and any(each.owner == change.name for each in tree.names(*sums)):
            found.append(unportable(f"does not rename '{change.name}' inside a sum", change.at))
    return found
