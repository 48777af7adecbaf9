"""Resolve the ends of connections, whose types are given only where a name is not enough."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Log, listing, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.io.yaml_tree import YamlMap, YamlNode
from energyconv_shop import codes
from energyconv_shop.document.attributes import object_types
from energyconv_shop.document.case import Connection, Key
from energyconv_shop.document.links import is_allowed, targets_of

_KEYS = ("from", "to", "from_type", "to_type", "connection_type", "order")
_KINDS = ("connection_standard", "connection_spill", "connection_bypass")
_KIND = re.compile(r"(connection_)?(standard|spill|bypass)|\w+_of_\w+", re.IGNORECASE)


def read_connections(
    entries: Iterable[tuple[YamlNode, int]], first_layer: Mapping[Key, int], log: Log
) -> list[Connection]:
    """Each entry comes with the number of its file."""
    namesakes: dict[str, dict[Key, int]] = {}
    for key, layer in first_layer.items():
        namesakes.setdefault(key.name, {})[key] = layer
    found = []
    for node, layer in entries:
        with collecting(log):
            found.append(_connection(node.as_map("a connection"), layer, namesakes))
    return found


def distinct(connections: Iterable[Connection], log: Log) -> list[Connection]:
    """Check the connections. A repeated one counts once."""
    found: dict[tuple[Key, Key], Connection] = {}
    for new in connections:
        old = found.setdefault((new.source, new.target), new)
        if new.source == new.target:
            log.error(codes.BAD_CONNECTION, f"{new.source} is connected to itself", new.place)
        elif old.role != new.role:
            message = f"{new.source} leads to {new.target} both as {old.role} and as {new.role}"
            log.error(codes.BAD_CONNECTION, message, new.place)
        elif old is new:
            _check_types(new, log)
    return list(found.values())


def _check_types(connection: Connection, log: Log) -> None:
    source, target = connection.source, connection.target
    if is_allowed(connection) or not {source.kind, target.kind} <= object_types().keys():
        return
    if source.kind in targets_of(target.kind):
        hint = "SHOP has this connection only the other way round"
    elif (source.kind, target.kind) in (("plant", "busbar"), ("busbar", "plant")):
        hint = "connect each of its generators and pumps to the busbar"
    else:
        hint = f"a {source.kind} may lead to {', '.join(targets_of(source.kind)) or 'nothing'}"
    message = f"SHOP would refuse the connection from {source} to {target}"
    log.warn(PORTABILITY, message, connection.place, hint)


def _connection(entry: YamlMap, layer: int, namesakes: Mapping[str, dict[Key, int]]) -> Connection:
    for name, key in entry.keys.items():
        if name not in _KEYS:
            raise _bad(key, f"a connection has no key '{name}'", suggest(name, _KEYS))
    source, target = (_end(entry, side, layer, namesakes) for side in ("from", "to"))
    kind, order = entry.get("connection_type"), entry.get("order")
    spelling = None if kind is None else kind.as_text("'connection_type'").strip()
    if kind is not None and spelling and not _KIND.fullmatch(spelling):
        raise _bad(kind, f"there is no connection type '{spelling}'", suggest(spelling, _KINDS))
    rank = None if order is None else order.as_integer("'order'")
    return Connection(source, target, spelling or None, rank, entry.place)


def _end(entry: YamlMap, side: str, layer: int, namesakes: Mapping[str, dict[Key, int]]) -> Key:
    node, typed = entry.get(side), entry.get(f"{side}_type")
    if node is None:
        raise _bad(entry, f"a connection needs '{side}'")
    name = node.as_text(f"'{side}'")
    kind = "" if typed is None else typed.as_text(f"'{side}_type'").strip()
    layers = namesakes.get(name, {})
    matches = [key for key in layers if kind in ("", key.kind)]
    if not matches:
        message = f"a connection names '{name}', and there is no such {kind or 'object'}"
        others = listing(key.kind for key in layers)
        raise _bad(node, message, f"its type is {others}" if layers else suggest(name, namesakes))
    # SHOP connects as it loads, so a namesake from a later file makes nothing ambiguous.
    matches = [key for key in matches if layers[key] <= layer] or matches
    if len(matches) > 1:
        message = f"'{name}' is the name of objects of the types {listing(k.kind for k in matches)}"
        raise _bad(node, message, f"say which with '{side}_type'")
    return matches[0]


def _bad(node: YamlNode, message: str, hint: str | None = None) -> InvalidInputError:
    return InvalidInputError.of(codes.BAD_CONNECTION, message, node.place, hint)
