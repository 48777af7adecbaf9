"""Write `parameters.yml` and `optim-config.yml`."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from energyconv.diagnostics import listing
from energyconv.writing import WriteContext
from energyconv_gems.document.attachments import LibraryEntry, Study, entry_of
from energyconv_gems.writer.libraries import Libraries
from energyconv_gems.writer.printing import drops_rows


def parameters_document(study: Study, steps: range) -> dict[str, Any]:
    return {"solver": "highs", "solver-parameters": "", **study.parameters, **_time_scope(steps)}


def config_document(
    study: Study,
    steps: range,
    scenarios: Collection[int],
    libraries: Libraries,
    context: WriteContext,
) -> dict[str, Any]:
    return {
        "time-scope": _time_scope(steps),
        "scenario-scope": {"include": list(scenarios)},
        **study.config,
        "models": list(_model_settings(study, libraries, context)),
    }


def _time_scope(steps: range) -> dict[str, int]:
    return {"first-time-step": steps[0], "last-time-step": steps[-1]}


def _model_settings(
    study: Study, libraries: Libraries, context: WriteContext
) -> Iterator[dict[str, Any]]:
    for model, model_id in libraries.ids.items():
        entry = entry_of(model) or LibraryEntry("", "")
        settings = dict(study.model_settings.get(f"{entry.library}.{entry.id}", {}))
        if isinstance(decomposition := settings.get("model-decomposition"), dict):
            settings["model-decomposition"], absent = _located(decomposition, set(model.names))
            if absent:
                message = (
                    f"model '{model_id}' is written without the ids {listing(absent)}, so "
                    "model-decomposition no longer gives their location"
                )
                context.lose("decomposition settings", [model.name], message)
        rows = (
            row
            for row in model.constraints
            if row.name in entry.drop_mode or drops_rows((row.left, row.right))
        )
        if dropped := [{"id": row.name, "mode": "drop"} for row in rows]:
            settings["out-of-bounds-processing"] = {"constraints": dropped}
        if settings:
            yield {"id": str(model_id), **settings}


def _located(decomposition: dict[str, Any], names: set[str]) -> tuple[dict[str, Any], list[str]]:
    """Leave out the ids that are not among `names`, which GemsPy refuses, and return them too."""

    def is_absent(item: object) -> bool:
        return isinstance(item, dict) and "id" in item and str(item["id"]) not in names

    lists = {key: items for key, items in decomposition.items() if isinstance(items, list)}
    absent = [str(item["id"]) for items in lists.values() for item in items if is_absent(item)]
    left = {key: [item for item in items if not is_absent(item)] for key, items in lists.items()}
    return decomposition | left, absent
