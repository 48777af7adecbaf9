"""The intermediate representation: a hypergraph with equations.

The kinds of expression are in `energyconv.ir.expressions`, and the operator-overloading way to
write them in `energyconv.ir.builder`.
"""

from energyconv.ir.definitions import Definition, InputRef
from energyconv.ir.expressions import Edge, Expr, Range
from energyconv.ir.flat import Flat, Program, Quadratic
from energyconv.ir.model import (
    Attachment,
    Constraint,
    Cost,
    Domain,
    Model,
    Output,
    Parameter,
    Port,
    Shape,
    Variable,
)
from energyconv.ir.system import End, Horizon, Hyperedge, Node, Scenarios, System, Value, attached

__all__ = [
    "Attachment",
    "Constraint",
    "Cost",
    "Definition",
    "Domain",
    "Edge",
    "End",
    "Expr",
    "Flat",
    "Horizon",
    "Hyperedge",
    "InputRef",
    "Model",
    "Node",
    "Output",
    "Parameter",
    "Port",
    "Program",
    "Quadratic",
    "Range",
    "Scenarios",
    "Shape",
    "System",
    "Value",
    "Variable",
    "attached",
]
