"""Lay a system out as blocks: a node for each component, and a hyperedge for what it couples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from energyconv.ir import Model, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import walk
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gboml.layout import Layout, layout_of
from energyconv_gboml.writer.blocks import BlockText, Reference
from energyconv_gboml.writer.cases import ANCHOR, Item
from energyconv_gboml.writer.elements import Content, Elements
from energyconv_gboml.writer.hierarchy import Hierarchy
from energyconv_gboml.writer.parameters import ParameterWriter
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import identifier, statement


@dataclass(eq=False)
class Part:
    """The blocks of one element. `keeps_name` says that it and its ancestors are not renamed."""

    content: Content
    node: BlockText | None
    edge: BlockText | None
    keeps_name: bool

    def blocks(self) -> Iterator[tuple[BlockText, list[Item]]]:
        if self.node:
            yield self.node, self.content.own
        if self.edge:
            yield self.edge, self.content.shared


class Assembly:
    def __init__(self, system: System, context: WriteContext) -> None:
        self._system, self._renamed = system, context.report.renamed
        self._hierarchy, self._elements = Hierarchy(system), Elements(system)
        self._parts: dict[str, Part] = {}
        self.blocks = self._level(None, (), True)
        self.parameters = ParameterWriter(system, context, self._elements.derived)
        names = Namer(
            identifier, (block.name for part in self._parts.values() for block, _ in part.blocks())
        )
        self._counters = (names.claim("k"), names.claim("i"))
        self._external: set[tuple[str, str]] = set()
        self._port_variables: dict[Model, set[str]] = {}
        for part in self._parts.values():
            self._survey(part)
        for part in self._parts.values():
            self._fill(part)
        if not self._elements.has_objective:
            self._add_objective()

    def _level(
        self, parent: str | None, enclosing: tuple[str, ...], keeps_names: bool
    ) -> list[BlockText]:
        elements = self._hierarchy.children.get(parent, [])
        namer, wanted = Namer(identifier, enclosing), list(map(self._hierarchy.own_name, elements))
        # Names that are legal as they stand come first, so that no other name takes their place.
        order = sorted(range(len(elements)), key=lambda k: identifier(wanted[k]) != wanted[k])
        names = {k: namer.claim(wanted[k]) for k in order}
        nodes, edges = [], []
        for k, element in enumerate(elements):
            if names[k] != wanted[k]:
                self._renamed[element.name] = names[k]
            part = self._part(element, names[k], namer, keeps_names and names[k] == wanted[k])
            if part.node:
                nodes.append(part.node)
                if element.name in self._hierarchy.children:
                    inner = (*enclosing, part.node.name)
                    part.node.children = self._level(element.name, inner, part.keeps_name)
            edges += [part.edge] if part.edge else []
        return nodes + edges

    def _part(self, element: Node, name: str, namer: Namer, keeps_name: bool) -> Part:
        content = self._elements.content(element, self._hierarchy.tied(element))
        has_node = (
            bool(content.own or element.model.variables) or element.name in self._hierarchy.children
        )
        is_edge = element.name in self._edge_names
        description = element.description or element.model.description
        node = edge = None
        if has_node or not (content.shared or is_edge):
            node = BlockText(True, name, description)
        if content.shared or node is None:
            sources = {item.source for item in content.shared}
            suffix = (sources.pop() or "ties") if len(sources) == 1 else "links"
            edge = (
                BlockText(False, namer.claim(f"{name}_{suffix}"))
                if node
                else BlockText(False, name, description)
            )
        self._parts[element.name] = part = Part(content, node, edge, keeps_name)
        return part

    @cached_property
    def _edge_names(self) -> set[str]:
        return {edge.name for edge in self._system.hyperedges if edge.model}

    def _survey(self, part: Part) -> None:
        """Name the variables, and find which of them, and which parameters, other blocks use."""
        content, element = part.content, part.content.element
        if part.node:
            for variable in sorted(
                element.model.variables, key=lambda each: identifier(each.name) != each.name
            ):
                name = part.node.names[ex.VariableRef(variable.name)] = part.node.namer.claim(
                    variable.name
                )
                self._note(element, variable.name, name)
        for block, items in part.blocks():
            for reference in self._references(block, items, content):
                key = content.origin(reference.name)
                if isinstance(reference, ex.ParameterRef):
                    self.parameters.note_use(key, block)
                elif not block.is_node:
                    self._external.add(key)

    def _references(self, block: BlockText, items: list[Item], content: Content) -> list[Reference]:
        found = [reference for item in items for reference in item.case.references]
        lengths = (
            (part for _, expr in content.lengths.values() for part in walk(expr))
            if block.is_node
            else ()
        )
        return list(
            dict.fromkeys(
                [*(part for part in lengths if isinstance(part, ex.ParameterRef)), *found]
            )
        )

    def _fill(self, part: Part) -> None:
        content, element = part.content, part.content.element
        layout = layout_of(element)
        for block, items in part.blocks():
            references = self._references(block, items, content)
            is_main = block is (part.node or part.edge)
            needed = [each for each in references if isinstance(each, ex.ParameterRef)]
            self.parameters.write(block, content, needed, is_main, part.keeps_name)
            if block.is_node:
                self._declare(block, content, layout)
                if not block.variables or ex.VariableRef(ANCHOR) in references:
                    block.anchor()
            else:
                for reference in references:
                    if isinstance(reference, ex.VariableRef):
                        block.names[reference] = self._qualified(*content.origin(reference.name))
            block.state(
                items,
                layout.style,
                self._system.maximise,
                self._counters,
                lambda old, new: self._note(element, old, new),
            )

    def _declare(self, block: BlockText, content: Content, layout: Layout) -> None:
        element = content.element
        if element.model not in self._port_variables:
            self._port_variables[element.model] = port_variables(element.model)
        for variable in element.model.variables:
            count, length = content.lengths.get(variable.name, (1, None))
            if not count:
                continue
            text = block.names[ex.VariableRef(variable.name)]
            brackets = "[T]" if variable.shape is Shape.STEP else ""
            if length is not None:
                brackets = f"[{count}]"
                is_safe = not any(self.parameters.is_computed(block, part) for part in walk(length))
                text += (
                    f"[{Printer(block.names.__getitem__).text(length)}]" if is_safe else brackets
                )
            else:
                text += brackets
            if variable.name in element.aliases and (
                child := self._hierarchy.child_alias(element, variable.name)
            ):
                text += f" <- {self._qualified(*child)}{brackets}"
            external = (
                element.name,
                variable.name,
            ) in self._external or variable.name in self._port_variables[element.model]
            comment = layout.style.comments.get(("variable", variable.name), variable.description)
            block.declare(text, external, variable.domain, comment)

    def _qualified(self, element: str, variable: str) -> str:
        node = self._parts[element].node
        assert node is not None
        return f"{node.name}.{node.names[ex.VariableRef(variable)]}"

    def _note(self, element: Node, old: str, new: str) -> None:
        if old != new:
            self._renamed[f"{element.name}.{old}"] = new

    def _add_objective(self) -> None:
        node = next((block for block in self.blocks if block.is_node), None)
        if node is None:
            node = BlockText(
                True, Namer(identifier, (block.name for block in self.blocks)).claim("objective")
            )
            self.blocks.insert(0, node)
        node.objectives += statement(f"min: {node.anchor()}", "GBOML needs a variable with a cost")


def port_variables(model: Model) -> set[str]:
    parts = (part for port in model.ports for _, expr in port.definitions for part in walk(expr))
    return {part.name for part in parts if isinstance(part, ex.VariableRef)}
