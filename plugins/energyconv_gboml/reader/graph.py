"""Walk the tree of blocks, and make its nodes, its hyperedges and the models that they share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from energyconv.diagnostics import Log
from energyconv.ir import Attachment, Definition, End, Hyperedge, Model, Node, Value
from energyconv.passes.names import Namer
from energyconv_gboml import codes
from energyconv_gboml.document.layout import FORMAT, Layout, Ties
from energyconv_gboml.document.marks import unmarked
from energyconv_gboml.document.tree import RESERVED_NAMES, Block, Import
from energyconv_gboml.reader.equations import BlockTranslator, Translation
from energyconv_gboml.reader.parameters import Parameters
from energyconv_gboml.reader.ports import name_sides, rename_roles
from energyconv_gboml.reader.resolver import resolve
from energyconv_gboml.reader.scope import Scope
from energyconv_gboml.reader.symbols import Key, Symbols, Use, uses_of
from energyconv_gboml.reader.variables import Variables, declare


class _SharedModel(NamedTuple):
    """A model under its final name, and the final names of the roles that were renamed."""

    model: Model
    roles: Mapping[str, str]


class TranslatedBlock(NamedTuple):
    block: Block
    variables: Variables
    symbols: Symbols
    translation: Translation

    @property
    def scope(self) -> Scope:
        return self.variables.scope

    @property
    def parent(self) -> str | None:
        outer = self.scope.parent
        return outer.path if outer and outer.parent else None

    def element(self, shared: _SharedModel) -> Node | Hyperedge:
        block, name, parent = self.block, self.scope.path, self.parent
        data, definitions, layout = self._inputs()
        comments = (block.comment, block.former_comment * (not shared.model.description))
        description, kind = unmarked("\n".join(filter(None, comments)))
        labels = (description, (layout.attachment,), block.place)
        if block.is_node:
            given = (name, shared.model, data, parent, self.variables.aliases)
            return Node(*given, *labels, definitions=definitions, kind=kind)
        prefix = f"{parent}." if parent else ""
        ends = tuple(
            End(prefix + end.node, end.variable, shared.roles.get(end.role, end.role))
            for end in self.translation.ends
        )
        return Hyperedge(
            name, ends, shared.model, data, parent, *labels, definitions=definitions, kind=kind
        )

    def library_model(self) -> Model:
        """Return a model under the block's name. Other formats lose its values and nesting."""
        block, (values, definitions, layout) = self.block, self._inputs()
        aliases = {
            each.name: (each.alias.owner or "", each.alias.name)
            for each in block.variables.statements
            if each.alias
        }
        ties = Ties(self.parent, None if block.is_node else self.translation.ends, aliases)
        definitions = dict.fromkeys(self.scope.parameters, Definition()) | definitions
        attachments = [
            layout._replace(ties=ties, values=values, definitions=definitions).attachment
        ]
        if self.scope.values:
            attachments.append(Attachment(FORMAT, "parameter values", None))
        if any(each.formula for each in self.scope.definitions.values()):
            attachments.append(Attachment(FORMAT, "parameter formulas", None))
        if block.children:
            attachments.append(Attachment(FORMAT, "ties to sub-nodes", None))
        model, comment = self.translation.model, block.comment or block.former_comment
        return replace(
            model, name=self.scope.path, description=comment, attachments=tuple(attachments)
        )

    def _inputs(self) -> tuple[dict[str, Value], dict[str, Definition], Layout]:
        """What the equations read from outside the block is a value of the block as well."""
        data, definitions, borrowed = self.scope.values, self.scope.definitions, set()
        for name, key in self.translation.parameters.items():
            symbol = self.symbols[key]
            if symbol.owner or name != symbol.name:
                borrowed.add(name)
                definitions[name] = Definition(self.scope.reference(*key))
                data |= {} if symbol.value is None else {name: symbol.value}
        layout = Layout(frozenset(borrowed), self.translation.style, not self.block.former_names)
        return data, definitions, layout


class Graph:
    """`translated` has every block, parents before their children."""

    def __init__(self, parameters: Parameters, log: Log) -> None:
        self._parameters, self._log = parameters, log
        self._uses: dict[tuple[int, ...], dict[Key, Use]] = {}
        self._translations: dict[object, Translation] = {}
        self.translated: list[TranslatedBlock] = []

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
        shared = self._shared_models()
        elements = [each.element(shared[each.translation]) for each in self.translated]
        nodes = tuple(each for each in elements if isinstance(each, Node))
        return nodes, tuple(each for each in elements if isinstance(each, Hyperedge))

    def library(self) -> tuple[Model, ...]:
        return tuple(each.library_model() for each in self.translated)

    def _uniquely_named(self, blocks: Sequence[Block | Import], outer: Scope) -> Iterator[Block]:
        enclosing = {scope.name for scope in outer.outwards() if scope.parent}
        seen: dict[str, Block] = {}
        for block in blocks:
            assert isinstance(block, Block)
            if block.name in seen:
                fault = f"is taken by the block at line {seen[block.name].place.line}"
            elif block.name in enclosing:
                fault = "is taken by an enclosing node"
            elif block.name in RESERVED_NAMES:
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
        position = len(self.translated)
        children = self.add_level(block.children, scope) if block.children else {}
        variables = declare(block, scope, children, self._log)
        self.translated.insert(position, self._translate(block, variables, siblings))
        return variables

    def _translate(
        self, block: Block, variables: Variables, siblings: Mapping[str, Variables]
    ) -> TranslatedBlock:
        """Sections with the same text share their statements, which `id` then stands for."""
        sections = (block.variables, block.constraints, block.objectives)
        text = tuple(id(section.statements) for section in sections)
        if text not in self._uses:
            self._uses[text] = uses_of(block)
        uses = self._uses[text]
        symbols = {key: resolve(use, block, variables, siblings) for key, use in uses.items()}
        key = (text, block.is_node, *variables.declared.values(), *symbols.values())
        translation = self._translations.get(key)
        if translation is None:
            translator = BlockTranslator(block, variables.declared, symbols, variables.scope.steps)
            self._translations[key] = translation = translator.translate()
        translation.report(block, self._log)
        return TranslatedBlock(block, variables, symbols, translation)

    def _shared_models(self) -> dict[Translation, _SharedModel]:
        blocks: dict[Translation, list[Block]] = {}
        for each in self.translated:
            blocks.setdefault(each.translation, []).append(each.block)
        groups: dict[object, list[Translation]] = {}
        for translation in blocks:
            groups.setdefault(translation.model.equations, []).append(translation)
        namer = Namer(str)
        shared: dict[Translation, _SharedModel] = {}
        for group in groups.values():
            members = [block for each in group for block in blocks[each]]
            comments = {block.former_comment for block in members}
            description = comments.pop() if len(comments) == 1 else ""
            name = namer.claim(_common_name(members))
            model = replace(group[0].model, name=name, description=description)
            roles = name_sides(model, group[0].sides, (end for each in group for end in each.ends))
            shared |= dict.fromkeys(group, _SharedModel(rename_roles(model, roles), roles))
        return shared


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
