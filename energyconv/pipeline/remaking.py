"""Transform a system that was already read as its reader would have: through its document."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

from energyconv.errors import InvalidInputError
from energyconv.ir import System
from energyconv.ir.data import excerpt_of
from energyconv.reading import ReadContext


def remade(system: System, context: ReadContext) -> System:
    """Return the system with the transforms that its reader takes. The rest stay in `context`."""
    original, steps, ids = system._original, context.steps, context.scenarios
    asked = steps or ids or context.added_scenarios or context.settings or context.patterns
    if original is None or original.remake is None or not asked:
        return system
    old = system.scenarios
    if system.document(original.format) is None or not set(ids or ()) <= set(old.ids):
        return system
    kept = [k for k, number in enumerate(old.ids) if not ids or number in ids]
    context.scenarios = ids and tuple(original.first_scenario + k for k in kept)
    new = original.remake(deepcopy(original.document), context)
    InvalidInputError.check(context.log)
    document = new.document(original.format)

    # The document counts from its own start, and the system from that of the file.
    horizon, scenarios = replace(new.horizon, first=system.horizon.first), new.scenarios
    if steps and context.steps is None:
        excerpt = excerpt_of(system.horizon.excerpt, steps, system.horizon.steps)
        horizon = replace(horizon, first=horizon.first + steps.start, excerpt=excerpt)
    else:
        horizon = replace(horizon, excerpt=system.horizon.excerpt)
    if context.scenarios is not None:
        context.scenarios, kept = ids, list(range(len(old)))
    if len(kept) == len(scenarios):
        cut = excerpt_of(old.excerpt, kept, len(old)) if len(kept) < len(old) else old.excerpt
        scenarios = replace(scenarios, ids=tuple(old.ids[k] for k in kept), excerpt=cut)
    new = replace(
        new,
        horizon=horizon,
        scenarios=scenarios,
        format=system.format,
        place=system.place,
        inputs=system.inputs,
        warnings=system.warnings,
    )
    if document is None:
        return new
    new = new.with_document(original.format, document)
    return new.remade_by(original.remake, original.first_scenario)
