"""Give each element its blocks: a node for what is its own, and a hyperedge for what it couples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from energyconv.ir import Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import walk
from energyconv.passes.names import Namer
from energyconv_gboml.writer.blocks import BlockText, Reference
from energyconv_gboml.writer.cases import Item
from energyconv_gboml.writer.elements import Content, Elements
from energyconv_gboml.writer.hierarchy import Hierarchy
from energyconv_gboml.writer.spelling import claim_all, identifier


@dataclass(eq=False)
class Part:
    """The blocks of one element. `keeps_name` says that it and its ancestors are not renamed."""

    content: Content
    node: BlockText | None
    edge: BlockText | None
    keeps_name: bool

    def blocks(self) -> Iterator[tuple[BlockText, list[Item], list[Reference]]]:
        """Yield each block with its statements and all that they, or its lengths, refer to."""
        content = self.content
        if self.node:
            parts = (part for _, length in content.lengths.values() for part in walk(length))
            sizes = [part for part in parts if isinstance(part, ex.ParameterRef)]
            yield self.node, content.own, [*sizes, *_references(content.own)]
        if self.edge:
            yield self.edge, content.shared, _references(content.shared)


class Parts(dict[str, Part]):
    """By element, parents first. `top` has the outermost blocks."""

    def __init__(self, system: System, elements: Elements, renamed: dict[str, str]) -> None:
        super().__init__()
        self._elements, self._renamed = elements, renamed
        self._edges = {edge.name for edge in system.hyperedges if edge.model}
        self.hierarchy = Hierarchy(system)
        self.top = self._level(None, (), True)

    def _level(
        self, parent: str | None, enclosing: tuple[str, ...], keeps_names: bool
    ) -> list[BlockText]:
        elements, namer = self.hierarchy.children[parent], Namer(identifier, enclosing)
        wanted = list(map(self.hierarchy.own_name, elements))
        nodes, edges = [], []
        for element, old, name in zip(elements, wanted, claim_all(namer, wanted), strict=True):
            if name != old:
                self._renamed[element.name] = name
            self[element.name] = part = self._part(
                element, name, namer, keeps_names and name == old
            )
            for block in filter(None, (part.node, part.edge)):
                # To gboml 0.1.10, a parameter hides an ancestor of the same name.
                block.namer = Namer(identifier, enclosing)
            if part.node and element.name in self.hierarchy.children:
                part.node.children = self._level(element.name, (*enclosing, name), part.keeps_name)
            nodes += [part.node] if part.node else []
            edges += [part.edge] if part.edge else []
        return nodes + edges

    def _part(self, element: Node, name: str, namer: Namer, keeps_name: bool) -> Part:
        content = self._elements.content(element, self.hierarchy.tied(element))
        descriptions = dict.fromkeys((element.description, element.model.description))
        description = "\n".join(filter(None, descriptions))
        needs_node = (
            content.own or element.model.variables or element.name in self.hierarchy.children
        )
        if not needs_node and (content.shared or element.name in self._edges):
            return Part(content, None, BlockText(False, name, description), keeps_name)
        edge = None
        if sources := {item.source for item in content.shared}:
            suffix = sources.pop() if len(sources) == 1 else "links"
            edge = BlockText(False, namer.claim(f"{name}_{suffix}"))
        return Part(content, BlockText(True, name, description), edge, keeps_name)


def _references(items: list[Item]) -> list[Reference]:
    return list({reference: None for item in items for reference in item.case.references})
