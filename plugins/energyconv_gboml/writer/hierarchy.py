"""Decide how the elements nest. A hyperedge reaches only its siblings, and `<-` only a child."""

from __future__ import annotations

from energyconv.ir import Node, System


class Hierarchy:
    """The source's nesting if GBOML can say every coupling within it, and otherwise none."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._nest({name: element.parent for name, element in system.elements.items()})
        if not self._holds():
            self._nest(dict.fromkeys(system.elements))

    def own_name(self, element: Node) -> str:
        parent = self.parent[element.name]
        return element.name.removeprefix(f"{parent}.") if parent else element.name

    def child_alias(self, element: Node, variable: str) -> tuple[str, str] | None:
        """Return the (child, variable) that has the same columns as an alias, if there is one."""
        target = element.aliases[variable]
        if self.parent[target[0]] == element.name:
            return target
        for child in self.children.get(element.name, ()):
            for name, other in child.aliases.items():
                if other == target:
                    return child.name, name
        return None

    def tied(self, element: Node) -> dict[str, tuple[str, str]]:
        aliases = element.aliases.items()
        return {name: target for name, target in aliases if not self.child_alias(element, name)}

    def _nest(self, parents: dict[str, str | None]) -> None:
        self.parent = parents
        self.children: dict[str | None, list[Node]] = {}
        for name, parent in parents.items():
            self.children.setdefault(parent, []).append(self._system.elements[name])

    def _holds(self) -> bool:
        system, parent = self._system, self.parent
        nodes = {node.name for node in system.nodes}
        if not all(
            p is None or (p in nodes and name.startswith(f"{p}.")) for name, p in parent.items()
        ):
            return False
        pairs = [(name, other) for (name, _), ends in system.partners.items() for other, _ in ends]
        pairs += [
            (node.name, other) for node in system.nodes for other, _ in self.tied(node).values()
        ]
        return all(parent[one] == parent[other] for one, other in pairs)
