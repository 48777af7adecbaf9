"""Ports: a node has one for each external variable, and a hyperedge a role for what it reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from energyconv.ir import Model, Port
from energyconv.ir import expressions as ex
from energyconv.ir.walk import rewrite
from energyconv.passes.names import Namer
from energyconv_gboml.document.layout import NodeVariable
from energyconv_gboml.document.tree import Expr
from energyconv_gboml.reader.symbols import Symbol

_TYPE, _FIELD = "variable", "value"
_LONGEST_NAME = 30


def external_port(variable: str) -> Port:
    return Port(variable, _TYPE, (_FIELD,), ((_FIELD, ex.VariableRef(variable)),))


class Roles:
    """The ports of a hyperedge's model, and the variables that meet them.

    The roles in `sides` add up terms. They are called `left`, `right_minus`... whatever meets
    them, so that hyperedges which differ only in that have equal models.
    """

    def __init__(self, namer: Namer) -> None:
        self._namer = namer
        self._names: dict[Symbol | tuple[str, str], str] = {}
        self._ends: dict[Symbol | Expr, NodeVariable] = {}

    @property
    def ports(self) -> list[Port]:
        return [Port(role, _TYPE, (_FIELD,)) for role in self._names.values()]

    @property
    def ends(self) -> tuple[NodeVariable, ...]:
        return tuple(self._ends.values())

    @property
    def sides(self) -> list[str]:
        return [role for key, role in self._names.items() if not isinstance(key, Symbol)]

    def alone(self, variable: Symbol) -> ex.PortSum:
        """Return a role that only this variable meets."""
        return self._meet(variable, variable, self._role(variable, variable.name))

    def on_side(self, variable: Symbol, term: Expr, constraint: str, side: str) -> ex.PortSum:
        """Let a variable meet the role of one side of a constraint, once for each of its terms."""
        return self._meet(variable, term, self._role((constraint, side), side))

    def _role(self, key: Symbol | tuple[str, str], wanted: str) -> str:
        if key not in self._names:
            self._names[key] = self._namer.claim(wanted)
        return self._names[key]

    def _meet(self, variable: Symbol, key: Symbol | Expr, role: str) -> ex.PortSum:
        self._ends[key] = NodeVariable(variable.owner, variable.name, variable.shape, role)
        return ex.PortSum(role, _FIELD)


def name_sides(
    model: Model, sides: Collection[str], ends: Iterable[NodeVariable]
) -> dict[str, str]:
    """Name the sides of a model after the variables that meet them, in any of its hyperedges.

    `left` becomes `charge` or `power_and_discharge`, or `power_left` if `power` is ambiguous.
    A side keeps its name if the new one would be long.
    """
    variables: dict[str, dict[str, None]] = {side: {} for side in sides}
    for end in ends:
        if end.role in variables:
            variables[end.role][end.variable] = None
    joined = {side: "_and_".join(names) for side, names in variables.items()}
    wanted = {side: name for side, name in joined.items() if len(name) <= _LONGEST_NAME}
    others = [name for name in model.names if name not in wanted]
    claims, namer = Counter([*others, *wanted.values()]), Namer(str, others)
    return {
        side: namer.claim(name if claims[name] == 1 else f"{name}_{side}")
        for side, name in wanted.items()
    }


def rename_roles(model: Model, names: Mapping[str, str]) -> Model:
    def renamed(part: ex.Expr) -> ex.Expr:
        if isinstance(part, ex.PortSum) and part.port in names:
            return replace(part, port=names[part.port])
        return part

    if not names:
        return model
    ports = tuple(replace(port, name=names.get(port.name, port.name)) for port in model.ports)
    return replace(model.map_expressions(lambda expr: rewrite(expr, renamed)), ports=ports)
