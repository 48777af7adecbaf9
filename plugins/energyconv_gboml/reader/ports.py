"""Ports: a node has one for each external variable, and a hyperedge a role for what it reads."""

from __future__ import annotations

from energyconv.ir import Port
from energyconv.ir import expressions as ex
from energyconv.passes.names import Namer
from energyconv_gboml.reader.symbols import Symbol

_TYPE, _FIELD = "variable", "value"


def external_port(variable: str) -> Port:
    return Port(variable, _TYPE, (_FIELD,), ((_FIELD, ex.VariableRef(variable)),))


class Roles:
    """The ports of a hyperedge's model, and the (node, variable, role) that meet them."""

    def __init__(self, namer: Namer) -> None:
        self._namer = namer
        self._names: dict[object, str] = {}
        self._ends: dict[object, tuple[str, str, str]] = {}

    @property
    def ports(self) -> list[Port]:
        return [Port(role, _TYPE, (_FIELD,)) for role in self._names.values()]

    @property
    def ends(self) -> list[tuple[str, str, str]]:
        return list(self._ends.values())

    def alone(self, variable: Symbol) -> ex.PortSum:
        """Return a role that only this variable meets."""
        return self.shared(variable, variable, variable, variable.name)

    def shared(self, variable: Symbol, term: object, group: object, name: str) -> ex.PortSum:
        """Let a variable meet the role of a group, once for each term that it is."""
        if group not in self._names:
            self._names[group] = self._namer.claim(name)
        self._ends[term] = (variable.owner, variable.name, self._names[group])
        return ex.PortSum(self._names[group], _FIELD)
