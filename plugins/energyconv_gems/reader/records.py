"""YAML mappings with known keys, and the findings that every kind of GEMS file shares."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from energyconv import codes as shared
from energyconv.diagnostics import Log, Place, listing, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.codes import BAD_VALUE, DUPLICATE_KEY
from energyconv.io.yaml_tree import YamlList, YamlMap, YamlNode, YamlScalar, load_yaml
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.antares import MOST_YAML_NODES
from energyconv_gems.document.attachments import Unquoted
from energyconv_gems.document.keywords import SCENARIO, TIME
from energyconv_gems.reader.comments import HEADER, Comment, Note, comments_in

_MISSPELT = {"time-dependant": TIME, "scenario-dependant": SCENARIO}
"""Published libraries have these."""

_MOST_COMPARISONS = 50_000
_MOST_CHOICES = 100
_WELL_NAMED = re.compile(r"[a-z0-9_]+")


class Source:
    """One YAML file. Advice is given only when checking, and once for each file."""

    def __init__(self, path: Path, context: ReadContext, log: Log | None = None) -> None:
        self.path, self.checking = path, context.checking
        self.log = context.log if log is None else log
        self.text = context.files.read_text(path, self.log)
        documents = load_yaml(self.text, str(path), self.log)
        self.documents = [each for each in documents if not each.is_null]
        self._advised: set[str] = set()
        self._compared = 0
        self._badly_named: dict[str, Place] = {}
        if self.checking and _node_count(self.documents) > MOST_YAML_NODES:
            self.not_for_antares(f"more than {MOST_YAML_NODES:,} YAML nodes", Place(str(path)))

    @cached_property
    def comments(self) -> dict[int, Comment]:
        return comments_in(self.text)

    @cached_property
    def has_comments(self) -> bool:
        """Has any item a comment?"""
        return bool(self.comments.keys() - {HEADER})

    @contextmanager
    def quiet(self) -> Iterator[None]:
        """Give no advice on what the block reads."""
        kept, self.log, self.checking = (self.log, self.checking), Log(), False
        try:
            yield
        finally:
            self.log, self.checking = kept

    def root(self, key: str) -> YamlNode | None:
        """Return what stands under a top-level key."""
        found = [
            document.values[key]
            for document in self.documents
            if isinstance(document, YamlMap) and key in document.values
        ]
        if len(found) > 1:
            self.log.error(DUPLICATE_KEY, f"the file has a second '{key}'", found[1].place)
        return found[0] if found else None

    @contextmanager
    def own_log(self) -> Iterator[Log]:
        """Keep what the block finds apart until its end, to tell whether it found an error.

        The whole log cannot tell: with YAML aliases, two models may have the very same fault.
        """
        whole, self.log = self.log, Log()
        try:
            yield self.log
        finally:
            whole.extend(self.log)
            self.log = whole

    def check_roots(self) -> None:
        """Report the top-level keys other than `library` and `system`."""
        for document in self.documents:
            with collecting(self.log):
                Record(document, "the file", {"library", "system"}, self)

    def check_schema(self, name: str) -> None:
        """For a file with parts that are only passed on, and that no other check looks at."""
        if self._should_advise(name):
            from energyconv.validation.schema import check_schema

            check_schema(self.documents[0], f"energyconv_schemas:gems-{name}.json", self.log)

    def not_for_gemspy(self, message: str, place: Place, hint: str | None = None) -> None:
        """Point out what GemsPy would refuse or misread."""
        if self._should_advise(message):
            self.log.warn(shared.PORTABILITY, message, place, hint)

    def not_for_antares(self, what: str, place: Place, hint: str | None = None) -> None:
        """Point out what Antares modeler would refuse."""
        if self._should_advise(what):
            self.log.warn(shared.PORTABILITY, f"Antares modeler does not read {what}", place, hint)

    def suggest(self, name: str, known: Collection[str]) -> str | None:
        """Say "did you mean", until that has cost enough: a file may have thousands of faults."""
        self._compared += len(known)
        return suggest(name, known) if self._compared <= _MOST_COMPARISONS else None

    def unknown(
        self, message: str, name: str, known: Collection[str], place: Place
    ) -> InvalidInputError:
        """Make the error for an id that refers to nothing."""
        choices = f"there is {listing(known)}" if 0 < len(known) < _MOST_CHOICES else None
        hint = self.suggest(name, known) or choices
        return InvalidInputError.of(codes.UNKNOWN_NAME, message, place, hint)

    def check_name(self, name: str, node: YamlNode) -> None:
        if self.checking and not _WELL_NAMED.fullmatch(name):
            self._badly_named.setdefault(name, node.place)

    def report_names(self) -> None:
        if self._badly_named:
            message = f"ids against the naming rules: {listing(self._badly_named)}"
            hint = "the rules allow lower-case letters, digits and underscores"
            self.log.warn(codes.NAMING, message, next(iter(self._badly_named.values())), hint)

    def _should_advise(self, topic: str) -> bool:
        if not self.checking or topic in self._advised:
            return False
        self._advised.add(topic)
        return True


class Record:
    """A mapping whose keys are known. `snake_case` stands for `kebab-case`.

    A study has tens of thousands, so the loops here use `try`, which unlike `collecting` is free.
    """

    __slots__ = ("node", "source", "values", "what")

    def __init__(self, node: YamlNode, what: str, keys: set[str], source: Source) -> None:
        self.node, self.what, self.source = node.as_map(what), what, source
        self.values = self.node.values
        if not keys.issuperset(self.values):
            self.values = self._with_known_keys(keys)

    @property
    def place(self) -> Place:
        return self.node.place

    def get(self, key: str) -> YamlNode | None:
        value = self.values.get(key)
        return None if value is None or value.is_null else value

    def need(self, key: str) -> YamlNode:
        value = self.values.get(key)
        if value is None or value.is_null:
            raise InvalidInputError.of(codes.MISSING, f"{self.what} has no '{key}'", self.place)
        return value

    def name(self, key: str = "id") -> str:
        return self.need(key).as_text(key).strip()

    def text(self, key: str) -> str | None:
        value = self.get(key)
        return None if value is None else value.as_text(key)

    @property
    def description(self) -> str:
        """Its `description` and its comments."""
        stated, comment = self.text("description") or "", self._comment()
        return "\n".join(filter(None, (stated, *comment.lines))) if comment else stated

    @property
    def notes(self) -> list[Note]:
        return comment.notes if (comment := self._comment()) else []

    def _comment(self) -> Comment | None:
        source = self.source
        return source.comments.get(self.place.line or 0) if source.has_comments else None

    def flag(self, key: str) -> bool | None:
        value = self.get(key)
        return None if value is None else value.as_flag(key)

    def integer(self, key: str) -> int | None:
        value = self.get(key)
        return None if value is None else value.as_integer(key)

    def choice(self, key: str, choices: tuple[str, ...]) -> str:
        """Return one of `choices`; the first is the default."""
        word = self.text(key) or choices[0]
        if word not in choices:
            message = f"{key} must be one of {listing(choices)}, and is '{word}'"
            hint = suggest(word, choices)
            raise InvalidInputError.of(BAD_VALUE, message, self.need(key).place, hint)
        return word

    def record(self, key: str, keys: set[str]) -> Record | None:
        value = self.get(key)
        return None if value is None else Record(value, key, keys, self.source)

    def records(self, key: str, what: str, keys: set[str]) -> Iterator[Record]:
        """Yield the mappings of a list. Whatever is not one is logged."""
        try:
            items = self.values[key].as_list(key) if key in self.values else []
        except InvalidInputError as error:
            self.source.log.extend(error.diagnostics)
            return
        for item in items:
            try:
                yield Record(item, what, keys, self.source)
            except InvalidInputError as error:
                self.source.log.extend(error.diagnostics)

    def by_id(self, key: str, what: str, keys: set[str]) -> dict[str, Record]:
        """Return the mappings of a list by their ids, which must differ."""
        found: dict[str, Record] = {}
        if key not in self.values:
            return found
        for record in self.records(key, what, keys):
            try:
                name = record.name()
            except InvalidInputError as error:
                self.source.log.extend(error.diagnostics)
                continue
            if name in found:
                report_duplicate(name, record, found[name])
            else:
                found[name] = record
                self.source.check_name(name, record.values["id"])
        return found

    def _with_known_keys(self, keys: set[str]) -> dict[str, YamlNode]:
        log, values = self.source.log, {}
        for written, value in self.node.values.items():
            place, key = self.node.keys[written].place, written.replace("_", "-")
            if _MISSPELT.get(key) in keys:
                key = _MISSPELT[key]
                message = f"'{written}' is read as '{key}'"
                log.warn(
                    codes.UNKNOWN_KEY, message, place, "GemsPy and newer Antares modeler refuse it"
                )
            elif key != written and key in keys:
                self.source.not_for_antares("keys with '_' in place of '-'", place)
            if key in values:
                log.error(DUPLICATE_KEY, f"{self.what} has '{key}' in two spellings", place)
            elif key in keys:
                values[key] = value
            elif hint := suggest(key, keys - self.node.values.keys()):
                log.error(codes.UNKNOWN_KEY, f"{self.what} has no key '{written}'", place, hint)
            else:
                _report_unknown_key(written, value, place, self, keys)
        return values


def _report_unknown_key(
    key: str, value: YamlNode, place: Place, record: Record, keys: set[str]
) -> None:
    message, log = f"{record.what} has no key '{key}'", record.source.log
    if key.replace("_", "-") in ("sets", "indexed-by"):
        log.error(codes.UNKNOWN_KEY, f"'{key}': custom sets are not supported", place)
    elif value.is_null and isinstance(value, YamlScalar) and not value.text:
        # In a flow mapping, `expression: min(a, b)` ends at the comma, and `b)` becomes a key.
        log.error(codes.UNKNOWN_KEY, message, place, "inside { }, quote text that has a comma")
    else:
        hint = f"its keys are {listing(sorted(keys), 15)}"
        log.warn(codes.UNKNOWN_KEY, f"{message}; it is ignored", place, hint)


def _node_count(documents: list[YamlNode]) -> int:
    count, pending = 0, list(documents)
    while pending:
        node, count = pending.pop(), count + 1
        if isinstance(node, YamlMap):
            count += len(node.values)
            pending += node.values.values()
        elif isinstance(node, YamlList):
            pending += node.items
    return count


def report_duplicate(name: str, record: Record, first: Record) -> None:
    message = f"the id '{name}' comes twice; it is first on line {first.place.line}"
    record.source.log.error(codes.DUPLICATE, message, record.need("id").place)


def to_python(node: YamlNode) -> Any:
    """Return a YAML tree as dictionaries, lists and text."""
    if isinstance(node, YamlMap):
        return {key: to_python(value) for key, value in node.values.items()}
    if isinstance(node, YamlList):
        return [to_python(item) for item in node.items]
    assert isinstance(node, YamlScalar)
    if node.is_null:
        return None
    return node.text if node.style else Unquoted(node.text)
