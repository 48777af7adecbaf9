"""The syntax tree. Each `at` is an offset within the section."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from energyconv.diagnostics import Place
from energyconv_gboml.document.source import Origin

KEYWORDS = frozenset(
    {"min", "max", "internal", "external", "continuous", "integer", "binary", "import", "from"}
    | {"with", "for", "in", "where", "and", "or", "not", "mod", "sum"}
    | {"state", "action", "sizing", "auxiliary"}
)
RESERVED_NAMES = ("t", "T")
COMPARISONS = frozenset({"==", "!=", "<", "<=", ">", ">="})
CONDITIONS = COMPARISONS | {"and", "or", "not"}


@dataclass(slots=True, eq=False)
class Number:
    at: int
    value: float


@dataclass(slots=True, eq=False)
class Name:
    """`owner.name[index]`."""

    at: int
    owner: str | None
    name: str
    index: Expr | None

    def __str__(self) -> str:
        return f"{self.owner}.{self.name}" if self.owner else self.name


@dataclass(slots=True, eq=False)
class Operation:
    """`+`, `and` and `or` take any number of operands. `-` takes one: `a - b` is `a + (-b)`."""

    at: int
    operator: str
    operands: tuple[Expr, ...]


@dataclass(slots=True, eq=False)
class Loop:
    at: int
    name: str
    first: Expr
    last: Expr
    stride: Expr | None

    @property
    def ends(self) -> tuple[Expr, ...]:
        return (self.first, self.last, self.stride) if self.stride else (self.first, self.last)


@dataclass(slots=True, eq=False)
class Sum:
    at: int
    operand: Expr
    loop: Loop
    where: Expr | None


Expr: TypeAlias = Number | Name | Operation | Sum


class DataFile(NamedTuple):
    at: int
    name: str


class Entries(NamedTuple):
    """`{a, b, c}`."""

    at: int
    entries: tuple[Expr, ...]


@dataclass(slots=True, eq=False)
class Statement:
    at: int
    name: str
    comment: str = field(default="", kw_only=True)


@dataclass(slots=True, eq=False)
class Definition(Statement):
    """A parameter."""

    formula: Expr | Entries | DataFile


@dataclass(slots=True, eq=False)
class Variable(Statement):
    external: bool
    domain: str
    length: Expr | None
    alias: Name | None


@dataclass(slots=True, eq=False)
class Equation(Statement):
    """A constraint, whose `kind` is its relation, or an objective: `min` or `max`, and one side."""

    kind: str
    sides: tuple[Expr, ...]
    loop: Loop | None
    where: Expr | None

    @property
    def is_objective(self) -> bool:
        return len(self.sides) == 1

    @property
    def counter(self) -> str:
        """The name that runs over the instances."""
        return self.loop.name if self.loop else "t"

    @property
    def selectors(self) -> tuple[Expr, ...]:
        """The expressions that choose the instances."""
        return (*(self.loop.ends if self.loop else ()), *([self.where] if self.where else ()))


@dataclass(slots=True, eq=False)
class Change(Statement):
    """After `with`: a variable becomes `internal` or `external`, or a node gets another name."""

    to: str


S = TypeVar("S", bound=Statement)


class Section(NamedTuple, Generic[S]):
    """Sections with the same text share one tuple of statements."""

    origin: Origin
    statements: tuple[S, ...]


@dataclass(slots=True, eq=False)
class Block:
    """A node or a hyperedge. The last five fields record what imports did to it."""

    is_node: bool
    name: str
    place: Place
    comment: str
    variables: Section[Variable]
    constraints: Section[Equation]
    objectives: Section[Equation]
    parameters: list[tuple[Origin, Definition]] = field(default_factory=list)
    children: list[Block | Import] = field(default_factory=list)
    former_comment: str = ""
    former_names: tuple[str, ...] = ()
    redefined: frozenset[str] = frozenset()
    visibility: tuple[tuple[str, bool], ...] = ()
    renamed_nodes: Mapping[str, str] = field(default_factory=dict)

    @property
    def constraint_sides(self) -> list[Expr]:
        return [side for each in self.constraints.statements for side in each.sides]

    @property
    def owners(self) -> dict[str, str]:
        """The names before a dot in the constraints, each with what imports have renamed it to."""
        written = (name.owner for name in names(*self.constraint_sides) if name.owner)
        return {owner: self.renamed_nodes.get(owner, owner) for owner in written}


@dataclass(slots=True, eq=False)
class Import:
    is_node: bool
    name: str
    place: Place
    comment: str
    path: tuple[str, ...]
    file: DataFile
    changes: Section[Definition | Change]


@dataclass(slots=True, eq=False)
class File:
    comment: str = ""
    horizon: tuple[Origin, Definition] | None = None
    globals: list[tuple[Origin, Definition]] = field(default_factory=list)
    blocks: list[Block | Import] = field(default_factory=list)


def parts(expr: Expr) -> tuple[Expr, ...]:
    if isinstance(expr, Operation):
        return expr.operands
    if isinstance(expr, Name):
        return (expr.index,) if expr.index else ()
    if isinstance(expr, Sum):
        return (expr.operand, *expr.loop.ends, *([expr.where] if expr.where else ()))
    return ()


def walk(*roots: Expr | None) -> Iterator[Expr]:
    """Yield the expressions and all that they hold, in order of writing."""
    pending = [root for root in reversed(roots) if root]
    while pending:
        current = pending.pop()
        yield current
        pending.extend(reversed(parts(current)))


def names(*roots: Expr | None) -> Iterator[Name]:
    return (part for part in walk(*roots) if isinstance(part, Name))


def sums(*roots: Expr | None) -> Iterator[Sum]:
    return (part for part in walk(*roots) if isinstance(part, Sum))


def mentions(word: str, *roots: Expr | None) -> bool:
    """Does a bare name, such as `t` or a counter, occur where no sum has taken it for its own?"""
    for root in filter(None, roots):
        inside = root.loop.ends if isinstance(root, Sum) and root.loop.name == word else parts(root)
        if is_word(root, word) or mentions(word, *inside):
            return True
    return False


def is_word(expr: Expr | None, word: str | None) -> bool:
    return isinstance(expr, Name) and expr.name == word and not expr.owner and not expr.index


def is_operation(expr: Expr | None, operator: str) -> bool:
    return isinstance(expr, Operation) and expr.operator == operator


def without_sign(expr: Expr) -> Expr:
    return expr.operands[0] if isinstance(expr, Operation) and expr.operator == "-" else expr


def signed_terms(expr: Expr, sign: int = 1) -> Iterator[tuple[int, Expr]]:
    """Yield the terms of a sum, through brackets and minus signs."""
    if isinstance(expr, Operation) and expr.operator in ("+", "-"):
        for operand in expr.operands:
            yield from signed_terms(operand, -sign if expr.operator == "-" else sign)
    else:
        yield sign, expr
