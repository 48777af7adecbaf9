"""Cut a file into sections, and nest them into blocks."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from energyconv import limits
from energyconv.diagnostics import Log, suggest
from energyconv.errors import collecting
from energyconv_gboml import codes
from energyconv_gboml.document.marks import FROZEN_HORIZON
from energyconv_gboml.document.source import (
    Finding,
    Origin,
    Source,
    StatementError,
    unportable,
    warning,
)
from energyconv_gboml.document.statement_parser import StatementParser
from energyconv_gboml.document.tokens import END, comment_lines_at_end, prose
from energyconv_gboml.document.tree import Block, Definition, File, Import, S, Section

_HEADERS = ("#NODE", "#HYPEREDGE", "#LINK")
_ORDER = ("#PARAMETERS", "#VARIABLES", "#EXPRESSION", "#CONSTRAINTS", "#OBJECTIVES")
_WORDS = ("#TIMEHORIZON", "#GLOBAL", *_HEADERS, *_ORDER)
_MARK = re.compile(r'#[A-Za-z]+|//.*|"[^"\n]*"')
_PLAIN_HEADER = re.compile(r"\s+([A-Z_]\w*|[a-z]\w*[_0-9]\w*)\s*", re.ASCII)
"""A name that is surely no keyword, and nothing else."""


class _RawSection(NamedTuple):
    """A `#WORD` and the text up to the next. What precedes the first has no word."""

    word: str
    text: str
    origin: Origin
    above: str
    """The comment above a header."""


def parse(path: Path, text: str, log: Log) -> File:
    """Return the blocks of a file, and log every error in its syntax."""
    return _FileParser(Source(path, text), log).parse(text)


class _FileParser:
    """Nesting goes by order: blocks before a node's `#VARIABLES` are its children."""

    def __init__(self, source: Source, log: Log) -> None:
        self._source, self._log = source, log
        self._file = File()
        self._open: list[Block] = []
        self._current: Block | None = None
        self._stage = -1
        """The position in `_ORDER` of the current block's latest section."""
        self._parsed: dict[tuple[str, str], tuple[tuple[Any, ...], list[Finding]]] = {}

    def parse(self, text: str) -> File:
        for raw in self._raw_sections(text):
            try:
                self._add(raw)
            except StatementError as error:
                raw.origin.report([error.finding], self._log)
        for node in self._open:
            message = f"node '{node.name}' has no #VARIABLES section"
            hint = "every node needs a variable; blocks before #VARIABLES are its children"
            self._log.error(codes.SYNTAX, message, node.place, hint)
        return self._file

    def _raw_sections(self, text: str) -> Iterator[_RawSection]:
        """The comments that end a section belong to the header that follows, if one does."""
        word, start, above = "", 0, ""
        for mark in (*(each for each in _MARK.finditer(text) if each[0][0] == "#"), None):
            body, comment = text[start : mark.start()] if mark else f"{text[start:]}\n", ""
            is_header = mark is not None and mark[0] in _HEADERS
            if "//" in body and (word or is_header):
                lines = comment_lines_at_end(body if word else f"\n{body}", bool(word))
                comment = prose(lines)
                body = "\n".join(body.split("\n")[: -len(lines) - 1]) if lines else body
            yield _RawSection(word, body, Origin(self._source, start), above)
            if comment and not is_header:
                self._remark(comment)
            if mark:
                word, start, above = mark[0], mark.end(), comment

    def _remark(self, comment: str) -> None:
        """Keep a comment that describes no statement, with the block or the file that it is in."""
        holder = self._current or self._file
        holder.comment = "\n".join(filter(None, (holder.comment, comment)))

    def _add(self, raw: _RawSection) -> None:
        if raw.word in _ORDER:
            self._section(raw)
        elif raw.word in _HEADERS:
            self._header(raw)
        elif raw.word in _WORDS:
            self._preamble(raw)
        elif raw.word:
            hint = suggest(raw.word, _WORDS) or "a comment starts with '//'"
            raise _misplaced(raw, "is not a section of GBOML", hint)
        elif (parser := StatementParser(raw.text, raw.origin)).word != END:
            raise parser.unexpected("#TIMEHORIZON, #GLOBAL, #NODE or #HYPEREDGE")
        else:
            self._file.comment = prose(raw.text.split("\n"))

    def _preamble(self, raw: _RawSection) -> None:
        file, definitions = self._file, self._definitions(raw)
        if file.blocks or file.globals or (raw.word == "#TIMEHORIZON" and file.horizon):
            raise _misplaced(raw, "is out of place", "#TIMEHORIZON comes first, then #GLOBAL")
        if raw.word == "#GLOBAL":
            file.globals = definitions
        elif [each.name for _, each in definitions] not in ([], ["T"]):
            raise _misplaced(raw, "defines T and nothing else")
        elif definitions:
            file.horizon = definitions[0]
            if comment := file.horizon[1].comment.replace(FROZEN_HORIZON, "").strip():
                self._remark(f"T: {comment}")

    def _header(self, raw: _RawSection) -> None:
        is_node, origin = raw.word == "#NODE", raw.origin
        block: Block | Import
        if plain := _PLAIN_HEADER.fullmatch(raw.text):
            block = _empty(is_node, plain[1], origin, plain.start(1), raw.above)
        else:
            parser = StatementParser(raw.text, origin)
            try:
                block = _parse_header(parser, is_node, raw.above)
            except StatementError as error:
                parser.findings.append(error.finding)
                block = _empty(is_node and "import" not in parser.words, "?", origin, 0, "")
            origin.report(parser.findings, self._log)
        (self._open[-1].children if self._open else self._file.blocks).append(block)
        self._current, self._stage = block if isinstance(block, Block) else None, -1
        if isinstance(block, Block) and block.is_node:
            self._open.append(block)
            limits.enforce("import-depth", len(self._open), "nested nodes", block.place)

    def _enter(self, raw: _RawSection) -> Block:
        """Return the block that a section belongs to, if the section is in its proper place."""
        stage, hint = _ORDER.index(raw.word), f"the order is {', '.join(_ORDER)}"
        if raw.word == "#VARIABLES" and self._open:
            self._current, self._stage = self._open.pop(), 0
            if self._current.constraints.statements or self._current.objectives.statements:
                raise _misplaced(raw, f"comes after the equations of '{self._current.name}'", hint)
        block = self._current
        if block is None:
            raise _misplaced(raw, "belongs to no node or hyperedge that is defined here")
        if not block.is_node and raw.word in ("#VARIABLES", "#OBJECTIVES"):
            raise _misplaced(raw, f"cannot be in hyperedge '{block.name}'", "only nodes have it")
        if stage <= self._stage:
            raise _misplaced(raw, "is out of place", hint)
        self._stage = stage
        return block

    def _section(self, raw: _RawSection) -> None:
        block = self._enter(raw)
        if raw.word == "#PARAMETERS":
            block.parameters = self._definitions(raw)
        elif raw.word == "#VARIABLES":
            block.variables = self._statements(raw, StatementParser.variable)
        elif raw.word == "#CONSTRAINTS":
            block.constraints = self._statements(raw, StatementParser.constraint)
        elif raw.word == "#OBJECTIVES":
            block.objectives = self._statements(raw, StatementParser.objective)
        else:
            for origin, each in self._definitions(raw):
                message = f"expression '{each.name}' has no effect: GBOML lets nothing use it"
                origin.report([warning(codes.UNUSED, message, each.at)], self._log)

    def _definitions(self, raw: _RawSection) -> list[tuple[Origin, Definition]]:
        section = self._statements(raw, StatementParser.definition)
        return [(raw.origin, each) for each in section.statements]

    def _statements(self, raw: _RawSection, parse: Callable[[StatementParser], S]) -> Section[S]:
        key = (raw.word, raw.text)
        if key not in self._parsed:
            parser = StatementParser(raw.text, raw.origin)
            if parser.word == END and raw.word not in ("#GLOBAL", "#PARAMETERS"):
                fault = f"refuses an empty {raw.word} section"
                parser.findings.append(unportable(fault, -len(raw.word), "leave it out"))
            self._parsed[key] = ((), parser.findings)
            with collecting(self._log):
                self._parsed[key] = (parser.statements(parse), parser.findings)
        statements, findings = self._parsed[key]
        if findings:
            raw.origin.report(findings, self._log)
        return Section(raw.origin, statements)


def _parse_header(parser: StatementParser, is_node: bool, above: str) -> Block | Import:
    origin, at, name = parser.origin, parser.at, parser.name()
    if parser.word == END:
        comment = prose([*above.split("\n"), *parser.text[at + len(name) :].split("\n")])
        return _empty(is_node, name, origin, at, comment)
    parser.expect("=")
    parser.expect("import")
    path = [parser.name()]
    while parser.accept("."):
        path.append(parser.name())
    parser.expect("from")
    file = parser.file()
    ending = parser.expect(";", "with") if is_node or parser.word != END else END
    if ending == ";" and not is_node:
        parser.findings.append(unportable("refuses ';' after an imported hyperedge", file.at))
    comment = prose([*above.split("\n"), *parser.comment(0).split("\n")])
    if (ending == "with") == (parser.word == END):
        raise parser.unexpected("a change" if ending == "with" else "the next block")
    changes = Section(origin, parser.statements(StatementParser.change))
    return Import(is_node, name, origin.place(at), comment, tuple(path), file, changes)


def _empty(is_node: bool, name: str, origin: Origin, at: int, comment: str) -> Block:
    nothing: Section[Any] = Section(origin, ())
    return Block(is_node, name, origin.place(at), comment, nothing, nothing, nothing)


def _misplaced(raw: _RawSection, fault: str, hint: str | None = None) -> StatementError:
    return StatementError(codes.SYNTAX, f"{raw.word[:40]} {fault}", -len(raw.word), hint)
