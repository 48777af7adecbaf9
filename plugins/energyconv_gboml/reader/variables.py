"""Work out the variables of a node: their lengths, their visibility, and what `<-` joins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from energyconv import limits
from energyconv.diagnostics import Log, suggest
from energyconv.ir import Shape
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Fault, Finding, Origin, unportable
from energyconv_gboml.document.tree import Block, Expr, Name
from energyconv_gboml.reader.calculator import Unknown
from energyconv_gboml.reader.equations import Declared
from energyconv_gboml.reader.formula import Formula
from energyconv_gboml.reader.scope import Scope


class Variables(NamedTuple):
    """The variables of one node. An alias leads to the (node, variable) with the columns."""

    scope: Scope
    declared: dict[str, Declared]
    aliases: dict[str, tuple[str, str]]


def declare(block: Block, scope: Scope, children: Mapping[str, Variables], log: Log) -> Variables:
    result, origin = Variables(scope, {}, {}), block.variables.origin
    visibility = dict(block.visibility)
    findings: list[Finding] = []
    for each in block.variables.statements:
        if each.name in result.declared or each.name in ("t", "T"):
            fault = "is reserved" if each.name in ("t", "T") else "is declared twice"
            findings.append(Finding(codes.BAD_NAME, f"the name '{each.name}' {fault}", each.at))
            continue
        external = visibility.get(each.name, each.external)
        shape, length = _size(each.length, each.name, scope, origin, findings)
        result.declared[each.name] = Declared(shape, length, external)
        if each.alias:
            try:
                result.aliases[each.name] = _target(
                    each.alias, result, each.name, children, origin, findings
                )
            except Fault as fault:
                findings.append(fault.finding)
    if findings:
        origin.report(findings, log)
    return result


def _size(
    length: Expr | None, name: str, scope: Scope, origin: Origin, findings: list[Finding]
) -> tuple[Shape, int | None]:
    if length is None:
        return Shape.SCALAR, None
    if tree.is_word(length, "T"):
        return Shape.STEP, scope.steps
    try:
        value = Formula(scope, origin).scalar(length)
        limits.enforce("array-values", value, f"the length of '{name}'", origin.place(length.at))
        if value < 1 or not value.is_integer():
            message = f"the length of '{name}' is {value:g}, not a positive whole number"
            raise Fault(codes.BAD_VALUE, message, length.at)
    except Fault as fault:
        findings.append(fault.finding)
        return Shape.VECTOR, None
    except Unknown:
        return Shape.VECTOR, None
    if any(tree.is_operation(part, "/") for part in tree.walk(length)):
        findings.append(unportable("refuses a length that is computed with '/'", length.at))
    return Shape.STEP if value == scope.steps else Shape.VECTOR, int(value)


def _target(
    alias: Name,
    node: Variables,
    name: str,
    children: Mapping[str, Variables],
    origin: Origin,
    findings: list[Finding],
) -> tuple[str, str]:
    child = children.get(alias.owner or "")
    if child is None:
        message = f"'{alias.owner}' is not a direct child of '{node.scope.name}'"
        raise Fault(codes.BAD_ALIAS, message, alias.at, suggest(alias.owner or "", children))
    if alias.name not in child.declared:
        message = f"'{alias.owner}' has no variable '{alias.name}'"
        raise Fault(codes.BAD_ALIAS, message, alias.at, suggest(alias.name, child.declared))
    stated = _size(alias.index, str(alias), node.scope, origin, findings)
    sizes = (node.declared[name][:2], stated, child.declared[alias.name][:2])
    is_open = any(shape is not Shape.SCALAR and length is None for shape, length in sizes)
    if len({shape is Shape.SCALAR for shape, _ in sizes} if is_open else set(sizes)) > 1:
        mine, written, theirs = (length or shape for shape, length in sizes)
        message = f"lengths differ: '{name}' is {mine}, '{alias}' is {theirs}, written {written}"
        raise Fault(codes.BAD_ALIAS, message, alias.at)
    for part in tree.names(alias.index):
        if not part.owner and part.name != "T":
            hint = f"write {node.scope.name}.{part}"
            findings.append(unportable(f"does not find '{part}' after '<-'", part.at, hint))
    return child.aliases.get(alias.name, (child.scope.path, alias.name))
