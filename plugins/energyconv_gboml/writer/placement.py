"""Give each element its blocks: a node for what is its own, and a hyperedge for what it couples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from energyconv.ir import System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find
from energyconv.passes.names import Namer
from energyconv_gboml.document.marks import marked
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import NamedCase, Reference
from energyconv_gboml.writer.elements import CaseBuilder, ElementCases
from energyconv_gboml.writer.hierarchy import Hierarchy
from energyconv_gboml.writer.spelling import claim_all, identifier


@dataclass(eq=False)
class Placement:
    """The blocks of one element."""

    cases: ElementCases
    node: BlockText | None
    edge: BlockText | None

    @property
    def home(self) -> BlockText:
        """The block that has the element's parameters."""
        block = self.node or self.edge
        assert block is not None
        return block

    def blocks(self) -> Iterator[tuple[BlockText, list[NamedCase], list[Reference]]]:
        """Yield each block with its statements and all that they, or its lengths, refer to."""
        cases = self.cases
        if self.node:
            sizes = find(ex.ParameterRef, cases.lengths.values())
            yield self.node, cases.own, [*sizes, *_references(cases.own)]
        if self.edge:
            yield self.edge, cases.shared, _references(cases.shared)


class Placements(dict[str, Placement]):
    """By element, parents first. `top` has the outermost blocks."""

    def __init__(self, system: System, builder: CaseBuilder, renamed: dict[str, str]) -> None:
        super().__init__()
        self._builder, self._renamed = builder, renamed
        self._edges = {edge.name for edge in system.hyperedges if edge.model}
        self.hierarchy = Hierarchy(system)
        self.top = self._level(None, ())

    def _level(self, parent: str | None, enclosing: tuple[str, ...]) -> list[BlockText]:
        elements, namer = self.hierarchy.children[parent], Namer(identifier, enclosing)
        wanted = list(map(self.hierarchy.own_name, elements))
        nodes, edges = [], []
        for element, old, name in zip(elements, wanted, claim_all(namer, wanted), strict=True):
            if name != old:
                self._renamed[element.name] = name
            cases = self._builder.cases(element, self.hierarchy.tied(element))
            node, edge = self._blocks(cases, name, namer, enclosing)
            self[element.name] = Placement(cases, node, edge)
            if node:
                nodes.append(node)
                if element.name in self.hierarchy.children:
                    node.children = self._level(element.name, (*enclosing, name))
            if edge:
                edges.append(edge)
        return nodes + edges

    def _blocks(
        self, cases: ElementCases, name: str, namer: Namer, enclosing: tuple[str, ...]
    ) -> tuple[BlockText | None, BlockText | None]:
        """Return an element's node and its hyperedge, of which it needs at least one."""
        element = cases.element
        descriptions = dict.fromkeys((element.description, element.model.description))
        description = marked("\n".join(filter(None, descriptions)), element.kind)
        needs_node = cases.own or element.model.variables or element.name in self.hierarchy.children
        if not needs_node and (cases.shared or element.name in self._edges):
            return None, BlockText(False, name, description, enclosing)
        edge = None
        if sources := {each.source for each in cases.shared}:
            suffix = sources.pop() if len(sources) == 1 else "links"
            edge = BlockText(
                False, namer.claim(f"{name}_{suffix}"), marked("", element.kind), enclosing
            )
        return BlockText(True, name, description, enclosing), edge


def _references(cases: list[NamedCase]) -> list[Reference]:
    return list({reference: None for each in cases for reference in each.case.references})
