"""Read the anchors of a system file as globals, and its notes as formulas, inputs and kinds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from energyconv.compile.definitions import FormulaError, evaluate_formula
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv.ir import Definition, Expr, InputRef, Node, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import Input, label, references
from energyconv.passes.names import Namer
from energyconv_gems import codes
from energyconv_gems.document.calendar import with_calendar
from energyconv_gems.document.notes import FROZEN, GLOBAL, HEADER, HORIZON_NAME, KIND, VERSION
from energyconv_gems.reader import comments
from energyconv_gems.reader.comments import Note
from energyconv_gems.reader.components import ComponentEntry
from energyconv_gems.reader.parser import Parser
from energyconv_gems.reader.records import Source
from energyconv_gems.reader.tokens import Token, tokens_of

_VERSION = re.compile(rf"{HEADER} ([0-9]{{1,9}})\b")
_VALUE = re.compile(rf"(?:{FROZEN} +)?({GLOBAL}\.)?(\w+) *=([^#]*)(?:#(.*))?")
_ANCHOR = re.compile(r"&([^\s,\[\]{}]+)")
_TOLERANCE = 1e-12
_STEP = "the step"


class _Noted(NamedTuple):
    formula: Expr
    description: str
    place: Place


def is_ours(source: Source) -> bool:
    """Does a system file have notes in the version that we read?"""
    header = source.comments.get(comments.HEADER)
    for line, text in header.notes if header else ():
        if match := _VERSION.match(text):
            if int(match[1]) != VERSION:
                message = f"the notes are of version {match[1]}, and only version {VERSION} is read"
                hint = "the problem is the same, but formulas and frozen inputs are not known"
                source.log.warn(codes.NOTE, message, Place(str(source.path), line, 1), hint)
            return int(match[1]) == VERSION
    return False


def with_notes(
    system: System, source: Source, entries: Mapping[str, ComponentEntry | None], *, ours: bool
) -> System:
    if not ours and "&" not in source.text:
        return system
    reader = _NoteReader(system, source)
    components = {name: entry for name, entry in entries.items() if entry}
    if "&" in source.text:
        reader.read_anchors(components)
    if ours:
        reader.read_notes(None, source.comments[comments.HEADER].notes)
        for name, entry in components.items() if source.has_comments else ():
            records = (entry.record, *(each.record for each in entry.values.values() if each))
            reader.read_notes(name, (note for record in records for note in record.notes))
    return reader.result()


class _NoteReader:
    def __init__(self, system: System, source: Source) -> None:
        self._system, self._source = system, source
        self._noted: dict[Input, _Noted] = {}
        self._values: dict[Input, Value] = {}
        self._definitions: dict[Input, Definition] = {}
        self._kinds: dict[str, str] = {}
        self._frozen, self._horizon = system.frozen, system.horizon
        self._parse = cache(self._formula)

    def read_anchors(self, components: Mapping[str, ComponentEntry]) -> None:
        lines, namer, names = self._source.text.split("\n"), Namer(str), dict[int, str]()
        for component, entry in components.items():
            for name, given in entry.values.items():
                if (
                    given
                    and isinstance(given.value, float)
                    and self._stated((component, name)) is not None
                ):
                    line, column = given.node.place.line, given.node.place.column
                    if match := _ANCHOR.match(lines[(line or 1) - 1], (column or 1) - 1):
                        if id(given.node) not in names:
                            names[id(given.node)] = namer.claim(re.sub(r"\W", "_", match[1]))
                        self._values[None, names[id(given.node)]] = given.value
                        self._definitions[component, name] = Definition(
                            InputRef(None, names[id(given.node)])
                        )

    def read_notes(self, owner: str | None, notes: Iterable[Note]) -> None:
        for line, text in notes:
            place, match = Place(str(self._source.path), line, 1), _VALUE.fullmatch(text)
            formula = match and self._parse(match[3])
            if owner is not None and text.startswith(f"{KIND} ") and not match:
                self._kinds[owner] = text.removeprefix(KIND).strip()
            elif match and formula and owner is None and not match[1] and match[2] == HORIZON_NAME:
                self._freeze_horizon(formula, place)
            elif match and formula and bool(match[1]) == (owner is None):
                self._noted[owner, match[2]] = _Noted(formula, (match[4] or "").strip(), place)
            elif owner is None and (dated := with_calendar(self._horizon, text)):
                self._horizon = dated
            elif not _VERSION.match(text):
                self._source.log.warn(
                    codes.NOTE, f"the note '{text[:60]}' is not understood", place
                )

    def result(self) -> System:
        """Use each formula that still gives its value. One that reads another waits for it."""
        pending = dict(self._noted)
        self._take_series_as_globals(pending)
        while ready := [
            k
            for k, n in pending.items()
            if not any(r in pending for _, r in references(n.formula, k[0]))
        ]:
            for key in ready:
                self._settle(key, pending.pop(key))
        for key, noted in pending.items():
            self._ignore(key, noted, "goes round in a circle")
        return self._changed()

    def _take_series_as_globals(self, pending: Mapping[Input, _Noted]) -> None:
        """A global that is a series stands in the file of those that copy it."""
        for key, (formula, _, _) in pending.items():
            if isinstance(formula, InputRef) and isinstance(value := self._stated(key), np.ndarray):
                self._values.setdefault((None, formula.name), value)
                own = self._system.elements[key[0] or ""].definitions.get(key[1], Definition())
                self._definitions.setdefault((None, formula.name), Definition(file=own.file))

    def _settle(self, key: Input, noted: _Noted) -> None:
        stated, formula = self._stated(key), noted.formula
        try:
            value = evaluate_formula(formula, key[0], self._value_of, self._system.horizon.steps)
        except FormulaError as error:
            return self._ignore(key, noted, str(error))
        if stated is None:
            self._values[key] = value
        elif np.shape(value) != np.shape(stated) or not np.allclose(value, stated, _TOLERANCE, 0):
            is_input = not any(references(formula, key[0]))
            return None if is_input else self._ignore(key, noted, "no longer gives its value")
        kept = None if isinstance(formula, ex.Number) else formula
        self._definitions[key] = Definition(kept, description=noted.description)
        return None

    def _ignore(self, key: Input, noted: _Noted, fault: str) -> None:
        message = f"the note on '{label(key)}' is ignored: its formula {fault}"
        hint = "the numbers of the study count; to change a frozen input, use --set"
        self._source.log.warn(codes.NOTE, message, noted.place, hint)

    def _freeze_horizon(self, stated: Expr, place: Place) -> None:
        self._frozen, steps = (HORIZON_NAME,), self._system.horizon.steps
        if isinstance(stated, ex.Number) and stated.value != steps:
            message = f"the equations were made for {stated.value:g} steps, and there are {steps}"
            self._source.log.warn(codes.HORIZON, message, place, "convert the source again")

    def _stated(self, key: Input) -> Value | None:
        owner, name = key
        own = None if owner is None else self._system.elements[owner].data.get(name)
        return self._values.get(key, own)

    def _value_of(self, key: Input) -> Value:
        if (value := self._stated(key)) is None:
            raise FormulaError(f"reads '{label(key)}', which is not there")
        return value

    def _formula(self, text: str) -> Expr | None:
        tokens = tokens_of(text, Place(str(self._source.path)))
        named = [each._replace(text=_STEP) if each.text == "t" else each for each in tokens]
        try:
            with self._source.quiet():
                return Parser(named, "a note", _Names(), self._source).parse()
        except InvalidInputError:
            return None

    def _changed(self) -> System:
        data: dict[str | None, dict[str, Value]] = {}
        definitions: dict[str | None, dict[str, Definition]] = {}
        for (owner, name), value in self._values.items():
            data.setdefault(owner, {})[name] = value
        for (owner, name), definition in self._definitions.items():
            definitions.setdefault(owner, {})[name] = definition

        def node(old: Node) -> Node:
            if old.name not in definitions and old.name not in self._kinds:
                return old
            merged = dict(old.definitions)
            for name, new in definitions.get(old.name, {}).items():
                about = new.description or merged.get(name, new).description
                merged[name] = replace(new, description=about)
            values = {**old.data, **data.get(old.name, {})}
            return replace(old, data=values, definitions=merged, kind=self._kinds.get(old.name, ""))

        return replace(
            self._system,
            nodes=tuple(map(node, self._system.nodes)),
            globals=data.get(None, {}),
            definitions=definitions.get(None, {}),
            frozen=self._frozen,
            horizon=self._horizon,
        )


class _Names:
    def value(self, name: Token) -> Expr:
        return {"T": ex.StepCount(), _STEP: ex.Step()}.get(name.text) or ex.ParameterRef(name.text)

    def field(self, port: Token, field: Token, *, summed: bool) -> Expr:
        if summed or port.text != GLOBAL:
            raise InvalidInputError.of(codes.NOTE, "a note reads no port", port.place)
        return InputRef(None, field.text)

    def query(self, quantity: ex.Quantity, name: Token) -> Expr:
        raise InvalidInputError.of(codes.NOTE, f"a note has no {quantity}()", name.place)
