"""Write the nodes that have the same text as imports of one block, `with` their own values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from energyconv.ir import Node
from energyconv.passes.names import Namer
from energyconv_gboml.document.layout import GLOBAL, layout_of
from energyconv_gboml.document.marks import marked
from energyconv_gboml.writer.blocks import BlockText, ParameterText
from energyconv_gboml.writer.spelling import identifier

_MOST_IMPORTS = 1000
"""gboml 0.1.10 sets up its parser anew for each import, which makes a large model slow to read."""


def share_blocks(nodes: Iterable[tuple[Node, BlockText]], file: str) -> list[BlockText]:
    """Turn nodes into imports from `file`, and return the blocks that it must hold.

    A node that a GBOML source wrote out in full stays so, as does one with children.
    """
    groups: dict[object, list[tuple[Node, BlockText]]] = {}
    parents: set[str] = set()
    for element, block in nodes:
        parents.update(block.enclosing)
        if not block.children and not layout_of(element).in_full:
            model, names = element.model, (each.name for each in block.parameters)
            text = (*names, *block.variables, *block.constraints, *block.objectives)
            groups.setdefault((model.name, model.description, text), []).append((element, block))
    namer, shared = Namer(identifier, parents), [g for g in groups.values() if len(g) > 1]
    if sum(map(len, shared)) > _MOST_IMPORTS:
        return []
    return [_shared(group, namer, file) for group in shared]


def _shared(group: list[tuple[Node, BlockText]], namer: Namer, file: str) -> BlockText:
    first, block = group[0]
    columns = zip(*(each.parameters for _, each in group), strict=True)
    shared = replace(
        block,
        name=namer.claim(first.model.name),
        description=first.model.description,
        parameters=list(map(_in_common, columns)),
        frozen=[],
    )
    for element, block in group:
        block.imported = f'{shared.name} from "{file}"'
        block.description = marked(element.description, element.kind)
        block.parameters = [
            own._replace(comment="" if own.comment == common.comment else own.comment)
            for own, common in zip(block.parameters, shared.parameters, strict=True)
            if not common.is_formula
        ]
    return shared


def _in_common(column: tuple[ParameterText, ...]) -> ParameterText:
    """An input reads the global of its name, so that an import that forgets it is an error."""
    first = column[0]
    if first.is_formula and column.count(first) == len(column):
        return first
    comment = first.comment if all(each.comment == first.comment for each in column) else ""
    return ParameterText(first.name, f"{GLOBAL}.{first.name}", comment, False)
