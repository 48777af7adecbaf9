"""Random systems with the data and forms at which a rewriting is most likely to go wrong.

They have infinite limits, factors of 0, fractional offsets, empty and long vectors, bounds that
run out before their variable does, rows on one variable, and a port that hands over data.
"""

import math
from dataclasses import replace

from energyconv.ir import Constraint, Domain, End, Hyperedge, Node, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, T, Term, function, t
from tests.properties.systems import Equations, random_system


def awkward_system(seed):
    """Return a small linear system that has an optimum. The same seed gives the same system."""
    system = random_system(seed, AwkwardEquations)
    feed = ModelBuilder("feed")
    feed.port("grid", "flow", share=feed.parameter("share", Shape.STEP))
    node = Node("feed", feed.build(), {"share": float(seed % 3)})
    edge = Hyperedge("supply", (End("feed", "grid"), End("a", "grid")))
    return replace(system, nodes=(*system.nodes, node), hyperedges=(*system.hyperedges, edge))


class AwkwardEquations(Equations):
    STEPS = (1, 2, 3, 6, 8, 9)
    VALUES = (
        ("limit", (math.inf, 1, 2)),
        ("gain", (0, -1, 1, 2)),
        ("size", (0, 1, 3, 4, 7, 10, 26)),
        ("lag", (-2, -1, -0.5, 0, 1, 1.5, 11)),
    )

    def build(self):
        model = super().build()
        variables = tuple(map(self.awkward_variable, model.variables))
        return replace(model, variables=variables, parameters=self.model.build().parameters)

    def awkward_variable(self, variable):
        if variable.domain is Domain.BINARY and self.chance(0.5):
            variable = replace(variable, upper=self.parameter("curve").expr)
        if variable.shape is Shape.VECTOR and self.chance(0.4):
            variable = replace(variable, lower=(-self.parameter("curve")).expr)
        if self.uncertain and variable.by_scenario and self.chance(0.2):
            is_scalar = variable.shape is Shape.SCALAR
            leader = ex.Number(0.0) if is_scalar else self.parameter("leader").expr
            variable = replace(variable, follows=leader)
        return variable

    def constraint(self, name):
        usual = super().constraint
        return self.rng.choice([self.row_on_one_variable, self.open_row, usual, usual])(name)

    def row_on_one_variable(self, name):
        self.counters, over = [], None
        chosen = self.rng.choice(list(self.variables))
        variable = self.variables[chosen]
        if chosen == "stock" or self.chance(0.15):
            over = self.span("k", 0, (self.parameter("size") if chosen == "stock" else T) - 1)
            variable = variable.at(Term(ex.Index("k")))
        factor = self.one_of(lambda: 1, lambda: -2, lambda: self.parameter("gain"))
        limit = self.one_of(lambda: self.positive(0), lambda: self.parameter("limit"))
        relation, side = self.rng.choice([("<=", limit), (">=", -limit)])
        return Constraint(name, (factor * variable).expr, relation, side.expr, over=over)

    def open_row(self, name):
        """Draw a row whose limit may be infinite."""
        over, where = self.selection()
        limit = self.parameter("limit")
        side = self.one_of(
            lambda: limit,
            lambda: self.parameter("mask") * limit,
            lambda: self.indexed(lambda: limit),
            lambda: function("min", limit, 3),
            lambda: limit * self.share(),
        )
        condition = None if where is None else where.expr
        return Constraint(name, self.linear(1).expr, "<=", side.expr, None, over, condition)

    def share(self):
        return self.model.incoming(self.ports[0], "share")

    def leaf(self):
        term = super().leaf()
        if self.chance(0.1):
            return self.parameter("gain") * term
        if self.chance(0.1):
            return term / self.divisor()
        return self.share() * term if self.reads_ports and self.chance(0.05) else term

    def divisor(self):
        """Draw data that is never 0, and may be infinite."""
        return self.one_of(
            lambda: self.parameter("limit"),
            lambda: 1 + self.positive(1),
            lambda: function("max", self.parameter("gain"), self.parameter("rate") + t),
            lambda: 1 + self.share() if self.reads_ports else 2,
        )

    def offset(self):
        return self.rng.choice([-1.5, 0, 0.5]) if self.chance(0.1) else super().offset()
