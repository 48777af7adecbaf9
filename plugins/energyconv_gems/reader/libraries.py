"""Read libraries: their port types, dependencies and models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from energyconv import codes as shared
from energyconv.diagnostics import Log, Place, listing
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import Model
from energyconv_gems import codes
from energyconv_gems.document.attachments import Library, PortType
from energyconv_gems.reader.models import MODEL_KEYS, ModelReader, ModelUsage
from energyconv_gems.reader.records import Record, Source, to_python

_DETAILS = ("description", "version", "taxonomy")
_KEYS = {"id", *_DETAILS, "dependencies", "port-types", "models"}
_TYPE_DETAILS = ("description", "area-connection", "thermal-capacity-connection")
_TYPE_KEYS = {"id", "fields", *_TYPE_DETAILS}


@dataclass(frozen=True, eq=False)
class LibraryFile:
    """A library whose models are not read yet."""

    library: Library
    dependencies: Mapping[str, Place]
    record: Record


def open_library(source: Source) -> LibraryFile:
    root = source.root("library")
    if root is None:
        hint = "a library file starts with 'library:', and a system file with 'system:'"
        place = source.documents[0].place if source.documents else Place(str(source.path))
        raise InvalidInputError.of(codes.MISSING, "the root key 'library' is missing", place, hint)
    source.check_roots()
    record = Record(root, "the library", _KEYS, source)
    source.check_name(record.name(), record.need("id"))
    types = {
        name: PortType(
            name,
            tuple(each.by_id("fields", "a field", {"id", "description"})),
            {key: to_python(node) for key in _TYPE_DETAILS if (node := each.get(key))},
        )
        for name, each in record.by_id("port-types", "a port type", _TYPE_KEYS).items()
    }
    if any(kind.details.keys() - {"description"} for kind in types.values()):
        source.check_schema("library")
    dependencies = {}
    if listed := record.get("dependencies"):
        for item in listed.as_list("dependencies"):
            dependencies[item.as_text("a dependency")] = item.place
            source.not_for_antares("'dependencies'", listed.place)
    details = {key: text for key in _DETAILS if (text := record.text(key))}
    return LibraryFile(Library(record.name(), details, types), dependencies, record)


class Catalogue:
    """The libraries of a study, and their models by `library.model`."""

    def __init__(self, files: Iterable[LibraryFile], log: Log) -> None:
        self._log = log
        self.files: dict[str, LibraryFile] = {}
        self.models: dict[str, Model] = {}
        self.faulty: set[str] = set()
        """The models with errors, against which nothing more is checked."""
        for file in files:
            first = self.files.setdefault(file.library.id, file)
            if first is not file:
                message = f"library '{file.library.id}' is also in '{first.record.source.path}'"
                log.error(codes.DUPLICATE, message, file.record.place)

    def read_models(self, uses: Mapping[str, ModelUsage], only: LibraryFile | None = None) -> None:
        """Read the models of all libraries, or of one. Those that share an id get the full name."""
        for name, file in self.files.items():
            if only in (None, file):
                self._read_library(name, file, uses)
        counts = Counter(model.name for model in self.models.values())
        for key, model in self.models.items():
            if counts[model.name] > 1:
                self.models[key] = replace(model, name=key)

    def find(self, reference: str, record: Record, key: str) -> Model | None:
        """Return the model that a record names under `key`; `None` if that model has errors."""
        if reference in self.faulty:
            return None
        if reference in self.models:
            return self.models[reference]
        library, dot, name = reference.partition(".")
        suggest = record.source.suggest
        if not dot:
            message = f"'{reference}' must name a library and a model, as in 'library.{reference}'"
            same = (
                f"did you mean '{each}'?" for each in self.models if each.endswith(f".{library}")
            )
            hint = next(same, None) or suggest(reference, self.models)
        elif library not in self.files:
            message = f"there is no library '{library}' for the model '{reference}'"
            there = f"there is {listing(self.files)}; " if self.files else ""
            hint = suggest(library, self.files) or f"{there}name a library file with --library"
        else:
            message = f"library '{library}' has no model '{name}'"
            hint = suggest(reference, self.models)
        raise InvalidInputError.of(codes.UNKNOWN_MODEL, message, record.need(key).place, hint)

    def _read_library(
        self, library: str, file: LibraryFile, uses: Mapping[str, ModelUsage]
    ) -> None:
        source = file.record.source
        lines = source.text.split("\n")
        find_type = partial(self._port_type, self._visible_types(file))
        for name, record in file.record.by_id("models", "a model", MODEL_KEYS).items():
            key = f"{library}.{name}"
            with source.own_log() as log, collecting(log):
                reader = ModelReader(record, lines, find_type)
                self.models[key] = reader.read(library, uses.get(key, ModelUsage()))
            if log.errors:
                self.faulty.add(key)
        source.report_names()

    def _visible_types(self, file: LibraryFile) -> dict[str, PortType]:
        types = dict(file.library.port_types)
        reached, pending = {file.library.id}, [file]
        while pending:
            for name, place in pending.pop().dependencies.items():
                if name not in self.files:
                    message = f"the library '{name}' is needed here, and was not found"
                    hint = (
                        file.record.source.suggest(name, self.files)
                        or "name its file with --library"
                    )
                    self._log.error(codes.UNKNOWN_MODEL, message, place, hint)
                elif name == file.library.id:
                    message = f"library '{name}' depends on itself"
                    self._log.error(codes.UNKNOWN_MODEL, message, place)
                elif name not in reached:
                    reached.add(name)
                    pending.append(self.files[name])
                    self._import_types(types, self.files[name].library, place)
        return types

    def _import_types(self, types: dict[str, PortType], library: Library, place: Place) -> None:
        for name, kind in library.port_types.items():
            if types.setdefault(name, kind) is not kind:
                message = f"port type '{name}' comes from '{library.id}', and is declared again"
                self._log.error(codes.DUPLICATE, message, place)

    def _port_type(self, visible: Mapping[str, PortType], port: Record) -> PortType:
        name, place = port.name("type"), port.need("type").place
        if name in visible:
            return visible[name]
        for file in self.files.values():
            if name in file.library.port_types:
                message = f"port type '{name}' is taken from the library '{file.library.id}'"
                hint = "neither interpreter looks there: declare it here too"
                port.source.log.warn(shared.PORTABILITY, message, place, hint)
                return file.library.port_types[name]
        there = f"there is {listing(visible)}; " if visible else ""
        advice = "declare it under 'port-types', or name a library that has it with --library"
        message = f"the port type '{name}' is not declared"
        hint = port.source.suggest(name, visible) or there + advice
        raise InvalidInputError.of(codes.UNKNOWN_NAME, message, place, hint)
