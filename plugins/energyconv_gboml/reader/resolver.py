"""Find what each name in the equations of one block stands for."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from energyconv.diagnostics import suggest
from energyconv.ir import Shape
from energyconv_gboml import codes
from energyconv_gboml.document.source import StatementError
from energyconv_gboml.document.tree import Block, Name
from energyconv_gboml.reader.calculator import UnknownValueError
from energyconv_gboml.reader.scope import Scope
from energyconv_gboml.reader.symbols import Symbol, Use
from energyconv_gboml.reader.variables import Variables


def resolve(use: Use, block: Block, own: Variables, siblings: Mapping[str, Variables]) -> Symbol:
    name, scope = use.first, own.scope
    try:
        if name.name in own.declared and scope.named(name.owner) is scope:
            return Symbol("variable", "", name.name, *own.declared[name.name].size)
        is_own = name.owner in block.former_names and name.name in scope.parameters
        if name.owner and not block.is_node and not is_own:
            node = block.renamed_nodes.get(name.owner, name.owner)
            if node in siblings:
                return _external(name, node, siblings[node])
            if scope.named(name.owner) is None:
                return _absent_node(use, node, block, scope, siblings)
        return _parameter(use, scope)
    except StatementError as error:
        hint = error.finding.hint or suggest(name.name, own.declared)
        return Symbol("error", "", name.name, error=error.finding._replace(hint=hint))


def _external(name: Name, node: str, variables: Variables) -> Symbol:
    declared = variables.declared.get(name.name)
    if declared and declared.external:
        return Symbol("variable", node, name.name, *declared.size)
    hint: str | None
    if declared:
        message, hint = f"'{name.name}' is internal to '{node}'", "declare it external"
    elif name.name in variables.scope.parameters:
        message, hint = f"a hyperedge cannot read parameter '{name}'", "make it a global"
    else:
        message = f"'{node}' has no variable '{name.name}'"
        hint = suggest(name.name, variables.declared)
    raise StatementError(codes.UNKNOWN_NAME, message, name.at, hint)


def _absent_node(
    use: Use, node: str, edge: Block, scope: Scope, siblings: Mapping[str, Variables]
) -> Symbol:
    """In a library, the importer supplies the nodes of a hyperedge: all of them, or none."""
    if scope.steps is None and siblings.keys().isdisjoint(edge.owners.values()):
        return Symbol("variable", node, use.first.name, use.shape)
    message = f"there is no node '{node}' beside hyperedge '{scope.name}'"
    raise StatementError(codes.UNKNOWN_NAME, message, use.first.at, suggest(node, siblings))


def _parameter(use: Use, scope: Scope) -> Symbol:
    name = use.first
    try:
        holder = scope.holder(name)
    except UnknownValueError:
        return Symbol("parameter", name.owner or "", name.name, use.shape, holder=name.owner or "")
    source, owner = holder.parameters[name.name], "" if holder is scope else holder.name
    value = source.value
    symbol = Symbol(
        "parameter", owner, name.name, value=value, holder=holder.path, comment=source.comment
    )
    if isinstance(value, np.ndarray):
        is_series = len(value) == scope.steps or (scope.steps is None and use.shape is Shape.STEP)
        symbol.shape, symbol.length = Shape.STEP if is_series else Shape.VECTOR, len(value)
        symbol.fingerprint = value.tobytes() if use.structural else None
    elif value is None:
        symbol.shape, symbol.fingerprint = use.shape, "unknown"
    elif use.structural:
        symbol.fingerprint = value
    return symbol
