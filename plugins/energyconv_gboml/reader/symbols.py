"""What the names in a block's equations stand for."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from energyconv.ir import Shape, Value
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Finding
from energyconv_gboml.document.tree import Block, Expr, Name

Key: TypeAlias = tuple[str | None, str]
"""A name as it is written: (owner, name)."""


@dataclass(slots=True)
class Use:
    """How a block uses a name. It is `structural` if it decides which rows and terms exist."""

    first: Name
    structural: bool = False
    shape: Shape = Shape.SCALAR
    """The shape that the indices suggest, for a library that does not say."""


@dataclass(slots=True, unsafe_hash=True)
class Symbol:
    """Blocks with the same text and equal symbols have the same translation.

    `owner` is empty for the block's own names. `length` is `None` for a scalar, and where a library
    leaves it open. `fingerprint` stands for the value of a structural parameter, and `holder` is
    the full name of the block that has it. `error` says why a name stands for nothing.
    """

    kind: Literal["parameter", "variable", "error"]
    owner: str
    name: str
    shape: Shape = Shape.SCALAR
    length: int | None = None
    fingerprint: Hashable = None
    value: Value | None = field(default=None, compare=False)
    holder: str = field(default="", compare=False)
    comment: str = field(default="", compare=False)
    error: Finding | None = None


Symbols: TypeAlias = Mapping[Key, Symbol]


def uses_of(block: Block) -> dict[Key, Use]:
    """Return the names in the lengths and equations of a block, but for T, t and counters."""
    uses: dict[Key, Use] = {}
    for name, structural in _block_names(block):
        use = uses.setdefault((name.owner, name.name), Use(name))
        use.structural |= structural
        if name.index and use.shape is not Shape.VECTOR:
            use.shape = Shape.STEP if tree.is_word(name.index, "t") else Shape.VECTOR
    return uses


def _block_names(block: Block) -> Iterator[tuple[Name, bool]]:
    reserved = tree.RESERVED_NAMES
    for variable in block.variables.statements:
        if variable.length:
            yield from _names(variable.length, True, reserved)
    for equation in (*block.constraints.statements, *block.objectives.statements):
        bound = (*reserved, equation.counter)
        for side in equation.sides:
            yield from _names(side, False, bound)
        for end in equation.loop.ends if equation.loop else ():
            yield from _names(end, True, reserved)
        if equation.where:
            yield from _names(equation.where, True, bound)


def _names(expr: Expr, structural: bool, bound: tuple[str, ...]) -> Iterator[tuple[Name, bool]]:
    """Yield each name that is not `bound`, and whether it is structural."""
    if isinstance(expr, Name):
        if expr.owner or expr.name not in bound:
            yield expr, structural
        if expr.index:
            yield from _names(expr.index, True, bound)
    elif isinstance(expr, tree.Operation):
        for operand in expr.operands:
            yield from _names(operand, structural, bound)
    elif isinstance(expr, tree.Sum):
        yield from _names(expr.operand, structural, (*bound, expr.loop.name))
        for end in expr.loop.ends:
            yield from _names(end, True, bound)
        if expr.where:
            yield from _names(expr.where, True, (*bound, expr.loop.name))


def has_variables(expr: Expr | None, symbols: Symbols) -> bool:
    found = (symbols.get((name.owner, name.name)) for name in tree.names(expr))
    return any(symbol is not None and symbol.kind == "variable" for symbol in found)
