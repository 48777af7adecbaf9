"""Put the files of an input together into a system."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from energyconv.diagnostics import Diagnostic, Place
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.yaml_tree import YamlNode
from energyconv.ir import Attachment, Horizon, Scenarios, System
from energyconv.reading import ReadContext
from energyconv_gems import codes
from energyconv_gems.document.attachments import FORMAT, Study, attachment
from energyconv_gems.document.keywords import SCENARIO, TIME
from energyconv_gems.document.model_settings import with_fractional_offsets
from energyconv_gems.reader.antares import check_for_antares
from energyconv_gems.reader.comments import HEADER
from energyconv_gems.reader.components import ComponentEntry, NodeBuilder, read_components
from energyconv_gems.reader.connections import read_connections
from energyconv_gems.reader.layout import Layout
from energyconv_gems.reader.libraries import Catalogue, LibraryFile, open_library
from energyconv_gems.reader.models import ModelUsage
from energyconv_gems.reader.notes import is_ours, with_notes
from energyconv_gems.reader.one_block import with_block_choice
from energyconv_gems.reader.records import Record, Source, to_python
from energyconv_gems.reader.restoring import restored
from energyconv_gems.reader.series import SeriesFolder
from energyconv_gems.reader.settings import Settings, read_settings
from energyconv_gems.reader.views import read_views

_HYBRID = ("area-connections", "thermal-capacity-connections")
_KEYS = {"id", "description", "model-libraries", "components", "nodes", "connections", *_HYBRID}


def read(path: Path, context: ReadContext) -> System:
    layout = Layout.of(path)
    source = Source(layout.main, context) if layout.main else None
    root = source.root("system") if source else None
    if source and root is None and layout.main != path:
        message = "the root key 'system' is missing"
        raise InvalidInputError.of(codes.MISSING, message, Place(str(layout.main), 1, 1))
    if source is None or root is None:
        return _read_libraries(layout, open_library(source) if source else None, context)
    source.check_roots()
    return _read_system(layout, Record(root, "the system", _KEYS, source), context)


def _read_libraries(layout: Layout, lone: LibraryFile | None, context: ReadContext) -> System:
    files = [lone] if lone else []
    if lone is None or lone.dependencies or context.options.get("library"):
        files = layout.libraries(files, (), context)
    if not files and not context.log.errors:
        message = "the folder has no input/system.yml, and no library in input/model-libraries"
        raise InvalidInputError.of(codes.MISSING, message, Place(str(layout.home)))
    catalogue = Catalogue(files, context.log)
    catalogue.read_models({}, only=lone)
    libraries = tuple(file.library for file in ([lone] if lone else files))
    return System(
        libraries[0].id if libraries else "library",
        library=tuple(catalogue.models.values()),
        description=lone.library.details.get("description", "") if lone else "",
        attachments=(attachment(Study(libraries)),),
        place=lone.record.place if lone else None,
    )


def _read_system(layout: Layout, record: Record, context: ReadContext) -> System:
    log, source = context.log, record.source
    settings = read_settings(layout, context)
    folder = SeriesFolder(layout.series(context), source, context)
    components = read_components(record, folder)
    entries = [each for each in components.values() if each]
    catalogue = _catalogue(layout, source, entries, settings, context)
    horizon = _horizon(settings, entries, record.place, context)
    ids = settings.scenarios or context.take_scenarios() or (0,)
    builder = NodeBuilder(catalogue, folder, horizon, ids, log)
    nodes = builder.nodes(components)
    hyperedges = tuple(read_connections(record, nodes))
    source.report_names()
    if description := record.get("description"):
        source.not_for_gemspy("GemsPy refuses a system's 'description'", description.place)
    if not record.get("id"):
        source.not_for_antares("a system without an 'id'", record.place)
    hybrid = {key: node for key in _HYBRID if (node := record.get(key)) and node.as_list(key)}
    if hybrid:
        source.check_schema("system")
    study = Study(
        tuple(file.library for file in catalogue.files.values()),
        settings.parameters,
        settings.config,
        settings.model_settings,
        settings.blocks,
        folder.builder,
        {key: to_python(node) for key, node in hybrid.items()},
        read_views(layout, catalogue.models.values(), context),
    )
    header = source.comments.get(HEADER)
    system = System(
        record.text("id") or "system",
        tuple(node for node in nodes.values() if node),
        hyperedges,
        horizon,
        Scenarios(ids, (1 / len(ids),) * len(ids)),
        tuple(catalogue.models.values()),
        description=record.description or "\n".join(header.lines if header else ()),
        attachments=(attachment(study), *_reportable_attachments(study)),
        caveats=builder.caveats(),
        obstacles=tuple(_obstacles(settings, hybrid)),
        place=record.place,
    )
    if context.checking and not log.errors:
        check_for_antares(system, log)
    if settings.modes and not log.errors:
        system = with_fractional_offsets(system, context.settings)
    if not log.errors:
        ours = is_ours(source)
        system = with_notes(system, source, components, ours=ours)
        system = restored(system) if ours and not system.obstacles else system
    # The document has what the equations lack: it lets `diff` compare that, and tells the
    # pipeline that the caveats do not apply on the way back to GEMS.
    document = study.blocks, study.hybrid
    if not system.caveats and not system.obstacles:
        return system
    system = system.with_document(FORMAT, document)
    return with_block_choice(system, context) if study.blocks else system


def _catalogue(
    layout: Layout,
    source: Source,
    entries: list[ComponentEntry],
    settings: Settings,
    context: ReadContext,
) -> Catalogue:
    errors = len(context.log.errors)
    own = [open_library(source)] if source.root("library") else []
    needed = {each.model.partition(".")[0] for each in entries}
    catalogue = Catalogue(layout.libraries(own, needed, context), context.log)
    if len(context.log.errors) > errors:
        # A library could not be opened, so its components are not to blame for lacking it.
        lost = needed - catalogue.files.keys()
        catalogue.faulty.update(s.model for s in entries if s.model.partition(".")[0] in lost)
    uses = {name: ModelUsage(modes=modes) for name, modes in settings.modes.items()}
    for name, flags in _flags_in_use(entries).items():
        uses[name] = uses.get(name, ModelUsage())._replace(flags=flags)
    catalogue.read_models(uses)
    for name, entry in settings.models.items():
        with collecting(context.log):
            catalogue.find(name, entry, "id")
    return catalogue


def _flags_in_use(components: Iterable[ComponentEntry]) -> dict[str, set[tuple[str, str]]]:
    flags: dict[str, set[tuple[str, str]]] = {}
    for component in components:
        for name, series in component.series():
            for key, is_set in ((TIME, series.by_step), (SCENARIO, series.by_scenario)):
                if is_set:
                    flags.setdefault(component.model, set()).add((name, key))
    return flags


def _horizon(
    settings: Settings, components: Iterable[ComponentEntry], place: Place, context: ReadContext
) -> Horizon:
    first = settings.first or 0
    if settings.last is not None:
        return Horizon(settings.last - first + 1, first)
    if (steps := context.take_steps()) is not None:
        return Horizon(len(steps), first + steps.start)
    lengths = {len(s.table) for each in components for _, s in each.series() if s.by_step}
    count = max(min(lengths, default=0) - first, 1)
    which = "the shortest series" if len(lengths) > 1 else "the series"
    reason = f"{count} steps, the length of {which}" if lengths else "one step: no data varies"
    hint = "state it under 'time-scope' in optim-config.yml, or give --steps"
    say = context.log.warn if lengths else context.log.note
    say(codes.HORIZON, f"no horizon is stated, so it is {reason}", place, hint)
    return Horizon(count, first)


def _obstacles(settings: Settings, hybrid: Mapping[str, YamlNode]) -> Iterator[Diagnostic]:
    if settings.blocks:
        mode = "sequential" if settings.blocks.sequential else "parallel"
        message = f"the resolution mode {mode}-subproblems makes a problem of each block, not one"
        hint = "solve runs it; --steps can take one block, and the mode frontal all as one problem"
        yield Diagnostic.error(codes.BLOCK_MODE, message, settings.blocks_place, hint)
    for key, node in hybrid.items():
        message = f"'{key}' are not supported: they join the system to a legacy Antares study"
        yield Diagnostic.error(codes.HYBRID, message, node.place)


def _reportable_attachments(study: Study) -> Iterator[Attachment]:
    """Yield what a conversion to another format should report as lost."""
    options = study.config.get("solver-options")
    tuning = options.get("parameters") if isinstance(options, dict) else None
    kinds: dict[str, Any] = {
        "solver settings": study.parameters.get("solver-parameters") or tuning,
        "decomposition and heuristic settings": study.model_settings,
        "taxonomy and result views": study.views,
    }
    return (Attachment(FORMAT, kind, value) for kind, value in kinds.items() if value)
