"""Write the system file: components and connections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from energyconv.ir import Hyperedge, Node, System, attached
from energyconv_gems.document.attachments import FORMAT, PROPERTIES, Study, component_of, entry_of
from energyconv_gems.writer.libraries import Libraries
from energyconv_gems.writer.notes import Notes
from energyconv_gems.writer.series import SeriesFiles
from energyconv_gems.writer.yaml_text import COMMENT, NOTES


def system_document(
    system: System, study: Study, libraries: Libraries, series: SeriesFiles, notes: Notes
) -> dict[str, Any]:
    used = dict.fromkeys(libraries.ids[model].library for model in system.instances)
    connections = list(map(_connection, system.hyperedges))
    body = {
        "id": system.name,
        "model-libraries": ", ".join(used),
        "components": [_component(node, libraries, series, notes) for node in system.nodes],
        "connections": connections or None,
        **study.hybrid,
    }
    return {"system": body}


def _connection(edge: Hyperedge) -> dict[str, str]:
    one, other = edge.ends
    ends = {
        "component1": one.node,
        "port1": one.port,
        "component2": other.node,
        "port2": other.port,
    }
    return {COMMENT: edge.description, **ends} if edge.description else ends


def _component(
    node: Node, libraries: Libraries, series: SeriesFiles, notes: Notes
) -> dict[str, Any]:
    group, parameters = series.component(node)
    entry = entry_of(node.model)
    # GemsPy demands every property that the model declares.
    given: Mapping[str, str] = attached(node, FORMAT, PROPERTIES) or {}
    properties = {**dict.fromkeys(entry.properties if entry else (), ""), **given}
    return {
        COMMENT: node.description,
        NOTES: notes.of_component(node, parameters),
        "id": node.name,
        "model": str(libraries.ids[node.model]),
        "scenario-group": group,
        "integer-strategy": component_of(node).strategy,
        "properties": [{"id": name, "value": value} for name, value in properties.items()] or None,
        "parameters": parameters or None,
    }
