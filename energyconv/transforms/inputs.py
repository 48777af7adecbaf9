"""The inputs of a system, by the names that `--set` knows them by."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from energyconv.diagnostics import Log, listing, suggest
from energyconv.errors import InvalidInputError
from energyconv.ir import Node, System
from energyconv.ir.definitions import Input, label, references
from energyconv.passes.usage import parameters_read
from energyconv.reading import has_wildcard, matching
from energyconv.transforms import codes


def inputs(system: System) -> Iterator[Input]:
    yield from ((None, name) for name in system.globals)
    for element in system.elements.values():
        yield from ((element.name, name) for name in _names(element) if name not in element.frozen)


def input_names(system: System) -> Iterator[str]:
    """Frozen inputs are among them, so that a pattern cannot pass them over in silence."""
    yield from map(label, inputs(system))
    yield from (label((e.name, name)) for e in system.elements.values() for name in e.frozen)


def find_input(system: System, key: str) -> Input:
    """Return what `NODE.PARAM` or `global.NAME` stands for. A node's name may hold dots."""
    splits = [(key[:k], key[k + 1 :]) for k in reversed(range(len(key))) if key[k] == "."]
    found = [(system.elements[node], name) for node, name in splits if node in system.elements]
    for element, name in found:
        if name in element.frozen:
            message = f"--set {key}: reading made other numbers from it, so it is frozen here"
            hint = "set it when the source is read"
            raise InvalidInputError.of(codes.BAD_SETTING, message, element.place, hint)
        if name in _names(element):
            return element.name, name
    owner, _, name = key.rpartition(".")
    if owner == "global" and name in system.globals:
        return None, name
    if owner in system.elements:
        message, known = f"'{owner}' has no parameter '{name}'", _names(system.elements[owner])
    elif owner == "global" and system.globals:
        message, known = f"there is no global '{name}'", list(system.globals)
    else:
        name, message, known = owner, f"there is no node '{owner}'", list(system.elements)
    near = suggest(name, known) or (f"there are {listing(known)}" if known else None)
    raise InvalidInputError.of(codes.BAD_SETTING, f"--set {key}: {message}", system.place, near)


def unmatched(system: System, pattern: str) -> InvalidInputError:
    hint = suggest(pattern, input_names(system))
    message = f"--set {pattern}: the pattern matches no input"
    return InvalidInputError.of(codes.BAD_SETTING, message, system.place, hint)


def warn_of_idle(system: System, keys: Iterable[str], log: Log) -> None:
    """Say which settings reach no equation. Those of a source's own data are its reader's."""
    live, names = set(map(label, live_inputs(system))), set(input_names(system))
    offered = set(map(label, inputs(system)))
    for key in sorted(keys):
        matches = set(matching(key, names)) if has_wildcard(key) else {key}
        if matches and matches <= offered and not matches & live:
            message = f"--set {key} has no effect, since no equation reads it"
            log.warn(codes.IDLE_SETTING, message, system.place)


def live_inputs(system: System) -> set[Input]:
    """Return the values that an equation reads, by itself or through formulas."""
    read = {model: parameters_read(model) for model in system.instances}
    pending: list[Input] = [
        (element.name, name) for element in system.elements.values() for name in read[element.model]
    ]
    live = set(pending)
    while pending:
        owner, name = pending.pop()
        holder = system if owner is None else system.elements.get(owner)
        definition = holder and holder.definitions.get(name)
        if definition and definition.formula:
            new = {key for _, key in references(definition.formula, owner)} - live
            live |= new
            pending += new
    return live


def _names(element: Node) -> list[str]:
    return list(dict.fromkeys((*element.model.parameter, *element.data)))
