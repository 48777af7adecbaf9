"""Decide how the elements nest. A hyperedge reaches only its siblings, and `<-` only a child."""

from __future__ import annotations

from energyconv.ir import Node, System
from energyconv_gboml.document.layout import Qualified


class Hierarchy:
    """The source's nesting if GBOML can say every coupling within it, and otherwise none."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._nest({name: element.parent for name, element in system.elements.items()})
        if not self._is_expressible():
            self._nest(dict.fromkeys(system.elements))

    def own_name(self, element: Node) -> str:
        parent = self.parent[element.name]
        return element.name.removeprefix(f"{parent}.") if parent else element.name

    def child_alias(self, element: Node, variable: str) -> Qualified | None:
        """Return the (child, variable) that has the same columns as an alias, if there is one."""
        target = element.aliases[variable]
        if self.parent[target[0]] == element.name:
            return target
        return self._aliases.get((element.name, target))

    def tied(self, element: Node) -> dict[str, Qualified]:
        """Return the aliases that `<-` cannot say."""
        aliases = element.aliases.items()
        return {name: target for name, target in aliases if not self.child_alias(element, name)}

    def _nest(self, parents: dict[str, str | None]) -> None:
        self.parent = parents
        self.children: dict[str | None, list[Node]] = {}
        # By parent and target, the first alias of that target among the parent's children.
        self._aliases: dict[tuple[str | None, Qualified], Qualified] = {}
        for name, parent in parents.items():
            element = self._system.elements[name]
            self.children.setdefault(parent, []).append(element)
            for alias, target in element.aliases.items():
                self._aliases.setdefault((parent, target), (name, alias))

    def _is_expressible(self) -> bool:
        system, parent = self._system, self.parent
        nodes = {node.name for node in system.nodes}
        nested = ((name, p) for name, p in parent.items() if p is not None)
        if not all(p in nodes and name.startswith(f"{p}.") for name, p in nested):
            return False
        pairs = [(name, other) for (name, _), ends in system.partners.items() for other, _ in ends]
        pairs += [
            (node.name, other) for node in system.nodes for other, _ in self.tied(node).values()
        ]
        return all(parent[one] == parent[other] for one, other in pairs)
