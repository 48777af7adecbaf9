"""Read the files that shape views of the results, and check models against the taxonomy."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from energyconv.diagnostics import Log, Severity, listing, suggest
from energyconv.errors import collecting
from energyconv.ir import Model
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.attachments import LibraryEntry, entry_of
from energyconv_gems.reader.layout import Layout
from energyconv_gems.reader.records import Record, Source, to_python

_LISTS = {
    "variables",
    "parameters",
    "ports",
    "port-field-definitions",
    "constraints",
    "binding-constraints",
    "extra-outputs",
    "properties",
}


def read_views(layout: Layout, models: Collection[Model], context: ReadContext) -> dict[str, Any]:
    """Return the files by name. They never change the problem, so their faults only warn."""
    log, views = Log(), {}
    for path in layout.views():
        with collecting(log):
            source = Source(path, context, log)
            if source.documents:
                views[path.relative_to(layout.home).as_posix()] = to_python(source.documents[0])
            if context.checking and (root := source.root("taxonomy")):
                keys = {"id", "description", "categories"}
                _check_taxonomy(Record(root, "the taxonomy", keys, source), models, log)
    context.log.extend(replace(entry, severity=Severity.WARNING) for entry in log)
    return views


def _check_taxonomy(taxonomy: Record, models: Iterable[Model], log: Log) -> None:
    keys = {"id", "description", "parent-category", *_LISTS}
    categories = taxonomy.by_id("categories", "a category", keys)
    for model in models:
        entry = entry_of(model)
        if entry is None or entry.category is None:
            continue
        if entry.category not in categories:
            message = f"the taxonomy has no category '{entry.category}' for model '{model.name}'"
            log.warn(codes.TAXONOMY, message, model.place, suggest(entry.category, categories))
        for category in _with_ancestors(entry.category, categories):
            for key, names in _ids_by_key(model, entry).items():
                required = category.by_id(key, "an entry", {"id"})
                if absent := [name for name in required if name not in names]:
                    message = (
                        f"model '{model.name}' lacks {listing(absent)} among its {key}, which "
                        f"category '{category.name()}' requires"
                    )
                    log.warn(codes.TAXONOMY, message, model.place)


def _with_ancestors(name: str | None, categories: Mapping[str, Record]) -> Iterator[Record]:
    left = dict(categories)
    while name is not None and name in left:
        category = left.pop(name)
        yield category
        name = category.text("parent-category")


def _ids_by_key(model: Model, entry: LibraryEntry) -> dict[str, Collection[str]]:
    return {
        "variables": model.variable,
        "parameters": model.parameter,
        "ports": model.port,
        "port-field-definitions": [
            f"{port.name}.{field}" for port in model.ports for field, _ in port.definitions
        ],
        "constraints": model.constraint.keys() - entry.binding,
        "binding-constraints": entry.binding,
        "extra-outputs": [output.name for output in model.outputs],
        "properties": entry.properties,
    }
