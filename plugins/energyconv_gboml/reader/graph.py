"""Walk the tree of blocks, and make its nodes, its hyperedges and the models that they share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from energyconv.diagnostics import Log
from energyconv.ir import Attachment, End, Hyperedge, Model, Node
from energyconv.passes.names import Namer
from energyconv_gboml import codes
from energyconv_gboml.document.layout import ENDS, FORMAT, Layout
from energyconv_gboml.document.tree import Block, Import
from energyconv_gboml.reader.equations import BlockTranslator, Translation
from energyconv_gboml.reader.parameters import Parameters
from energyconv_gboml.reader.resolver import resolve
from energyconv_gboml.reader.scope import Scope
from energyconv_gboml.reader.symbols import Key, Symbols, Use, uses_of
from energyconv_gboml.reader.variables import Variables, declare


class Draft(NamedTuple):
    """A block whose model has no name yet."""

    block: Block
    variables: Variables
    symbols: Symbols
    translation: Translation

    @property
    def parent(self) -> str | None:
        outer = self.variables.scope.parent
        return outer.path if outer and outer.parent else None

    def attachments(self) -> tuple[Attachment, ...]:
        scope = self.variables.scope
        used = {name: self.symbols[key] for name, key in self.translation.parameters.items()}
        sources = {name: (symbol.holder, symbol.name) for name, symbol in used.items()}
        return Layout(scope.parameters, sources, self.translation.style).attachments(scope.used)


class Graph:
    def __init__(self, parameters: Parameters, log: Log) -> None:
        self._parameters, self._log = parameters, log
        self._uses: dict[tuple[int, ...], dict[Key, Use]] = {}
        self._translations: dict[object, Translation] = {}
        self.drafts: list[Draft] = []

    def add_level(self, blocks: Sequence[Block | Import], outer: Scope) -> dict[str, Variables]:
        """Add sibling blocks and all within them, and return the variables of the nodes."""
        unique = list(self._uniquely_named(blocks, outer))
        outer.blocks = frozenset(each.name for each in unique)
        nodes = {each.name: self._add(each, outer, {}) for each in unique if each.is_node}
        for each in unique:
            if not each.is_node:
                self._add(each, outer, nodes)
        return nodes

    def elements(self) -> tuple[tuple[Node, ...], tuple[Hyperedge, ...]]:
        models, nodes, edges = self._shared_models(), [], []
        for draft in self.drafts:
            block, translation, parent = draft.block, draft.translation, draft.parent
            name, model = draft.variables.scope.path, models[translation]
            values = {
                name: draft.symbols[key].value for name, key in translation.parameters.items()
            }
            data = {name: value for name, value in values.items() if value is not None}
            labels = (block.comment, draft.attachments(), block.place)
            if block.is_node:
                nodes.append(Node(name, model, data, parent, draft.variables.aliases, *labels))
                continue
            prefix = f"{parent}." if parent else ""
            ends = tuple(End(prefix + node, port, role) for node, port, role in translation.ends)
            edges.append(Hyperedge(name, ends, model, data, parent, *labels))
        return tuple(nodes), tuple(edges)

    def library(self) -> tuple[Model, ...]:
        """Return a model for each block, under the block's name."""
        models = []
        for draft in self.drafts:
            block, scope = draft.block, draft.variables.scope
            attachments = list(draft.attachments())
            if not block.is_node:
                attachments.append(Attachment(FORMAT, ENDS, draft.translation.ends, silent=True))
            if any(each.value is not None for each in scope.parameters.values()):
                attachments.append(Attachment(FORMAT, "parameter values", None))
            if block.children:
                # No format's library nests models, so every writer reports this one as lost.
                attachments.append(Attachment("", "ties to sub-nodes", None))
            model = replace(draft.translation.model, name=scope.path, description=block.comment)
            models.append(replace(model, attachments=tuple(attachments)))
        return tuple(models)

    def _uniquely_named(self, blocks: Sequence[Block | Import], outer: Scope) -> Iterator[Block]:
        enclosing = {scope.name for scope in outer.outwards() if scope.parent}
        seen: dict[str, Block] = {}
        for block in blocks:
            assert isinstance(block, Block)
            if block.name in seen:
                fault = f"is taken by the block at line {seen[block.name].place.line}"
            elif block.name in enclosing:
                fault = "is taken by an enclosing node"
            elif block.name in ("t", "T"):
                fault = "is reserved"
            else:
                seen[block.name] = block
                yield block
                continue
            self._log.error(codes.BAD_NAME, f"the name '{block.name}' {fault}", block.place)

    def _add(self, block: Block, outer: Scope, siblings: Mapping[str, Variables]) -> Variables:
        path = f"{outer.path}.{block.name}" if outer.parent else block.name
        scope = Scope(block.name, path, outer.steps, outer, block.former_names)
        self._parameters.fill(scope, block.parameters, block.redefined)
        position = len(self.drafts)
        children = self.add_level(block.children, scope) if block.children else {}
        variables = declare(block, scope, children, self._log)
        sections = (block.variables, block.constraints, block.objectives)
        text = tuple(id(section.statements) for section in sections)
        if text not in self._uses:
            self._uses[text] = uses_of(block)
        uses = self._uses[text]
        symbols = {key: resolve(use, block, variables, siblings) for key, use in uses.items()}
        key = (text, block.is_node, *variables.declared.values(), *symbols.values())
        translation = self._translations.get(key)
        if translation is None:
            translator = BlockTranslator(block, variables.declared, symbols, scope.steps)
            self._translations[key] = translation = translator.translate()
        translation.report(block, self._log)
        self.drafts.insert(position, Draft(block, variables, symbols, translation))
        return variables

    def _shared_models(self) -> dict[Translation, Model]:
        blocks: dict[Translation, list[Block]] = {}
        for draft in self.drafts:
            blocks.setdefault(draft.translation, []).append(draft.block)
        groups: dict[object, list[Translation]] = {}
        for translation in blocks:
            groups.setdefault(translation.model.equations, []).append(translation)
        namer = Namer(str)
        models: dict[Translation, Model] = {}
        for group in groups.values():
            name = namer.claim(_common_name([block for each in group for block in blocks[each]]))
            models |= dict.fromkeys(group, replace(group[0].model, name=name))
        return models


def _common_name(blocks: list[Block]) -> str:
    """Name a model as the block that was imported, or by the words that its blocks' names share."""
    names = list(dict.fromkeys((*block.former_names, block.name)[0] for block in blocks))
    if len(names) == 1:
        return names[0]
    words = [[word.rstrip("0123456789") for word in name.split("_")] for name in names]
    start, end = _common_start(words), _common_start([each[::-1] for each in words])[::-1]
    return "_".join(start or end) or names[0]


def _common_start(names: list[list[str]]) -> list[str]:
    shared = takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))
    return [words[0] for words in shared if words[0]]
