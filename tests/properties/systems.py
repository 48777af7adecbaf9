"""Seeded random systems, which between them use every form of the IR.

All are feasible, because every row holds when all variables are 0, and bounded, because every
variable is. Costs reward large values, so that rows bind.
"""

import random
from dataclasses import fields, replace

import numpy as np

from energyconv.compile import compile_system
from energyconv.ir import (
    Constraint,
    Domain,
    Edge,
    End,
    Flat,
    Horizon,
    Hyperedge,
    Model,
    Node,
    Program,
    Range,
    Scenarios,
    Shape,
    System,
)
from energyconv.ir import expressions as ex
from energyconv.ir.builder import (
    ModelBuilder,
    T,
    Term,
    expectation,
    function,
    sum_of,
    sum_over,
    t,
    total,
    window,
)


def random_system(seed, equations=None):
    """Return a small linear system. The same seed gives the same system."""
    rng, equations = random.Random(seed), equations or Equations
    steps, count = rng.choice(equations.STEPS), rng.choice([1, 1, 2, 3])
    maximise = rng.random() < 0.3
    weights = {1: (1.0,), 2: rng.choice([(0.5, 0.5), (0.25, 0.75)]), 3: (0.5, 0.125, 0.375)}
    scenarios = Scenarios(tuple(sorted(rng.sample(range(5), count))), weights[count])

    def model(name, ports):
        return equations(rng, name, ports, count > 1 or rng.random() < 0.2, maximise).build()

    def data(model):
        return _data(rng, model, steps, count, equations.VALUES)

    models = [model(name, ["grid"]) for name in ["plant", "store"][: rng.randint(1, 2)]]
    nodes = [
        Node(name, each := rng.choice(models), data(each)) for name in "abc"[: rng.randint(1, 3)]
    ]
    if rng.random() < 0.4:
        nodes.append(_child(rng, nodes[0], data(nodes[0].model)))
    edges = []
    if len(nodes) > 1 and rng.random() < 0.7:
        joined = rng.sample(nodes, rng.randint(2, len(nodes)))
        edges.append(Hyperedge("line", tuple(End(node.name, "grid") for node in joined)))
    if rng.random() < 0.5:
        bus = model("balance", ["north", "south"])
        joined = rng.sample(nodes, rng.randint(1, len(nodes)))
        ends = tuple(End(node.name, "grid", rng.choice(bus.ports).name) for node in joined)
        edges.append(Hyperedge("bus", ends, bus, data(bus)))
    return System(
        f"random_{seed}", tuple(nodes), tuple(edges), Horizon(steps), scenarios, maximise=maximise
    )


def flattened(system):
    """Return the same problem as one flat node, with names that say nothing."""
    problem = compile_system(system)
    parts = {each.name: getattr(problem, each.name) for each in fields(Program)}
    parts |= {"cost": problem.sign * problem.cost, "constant": problem.sign * problem.constant}
    if problem.quadratic is not None:
        values = problem.sign * problem.quadratic.values
        parts["quadratic"] = problem.quadratic._replace(values=values)
    flat = Flat(
        **parts,
        column_names=[f"x{k}" for k in range(problem.column_count)],
        row_names=[f"r{k}" for k in range(problem.row_count)],
    )
    return System(nodes=(Node("matrix", Model("matrix", flat=flat)),), maximise=system.maximise)


def _child(rng, parent, data):
    names = [each.name for each in parent.model.variables]
    aliases = {
        name: (parent.name, name) for name in rng.sample(names, rng.randint(0, min(2, len(names))))
    }
    if "size" in data:
        data["size"] = parent.data["size"]
    return Node(f"{parent.name}.part", parent.model, data, parent.name, aliases)


def _data(rng, model, steps, scenarios, other_choices):
    choices = {
        "lag": range(-2, 3),
        "lags": range(-2, 3),
        "table": range(-1, steps + 1),
        "size": range(1, 5),
        "leader": range(scenarios),
        "mask": (0, 1, 1),
    } | dict(other_choices)
    data = {}
    for each in model.parameters:
        rows = {Shape.SCALAR: 1, Shape.STEP: rng.choice([1, steps, steps, steps])}.get(
            each.shape, rng.randint(1, 6)
        )
        width = scenarios if each.by_scenario and rng.random() < 0.8 else 1
        values = rng.choices(choices.get(each.name, (0.5, 1, 1.5, 2, 3, 4)), k=rows * width)
        table = np.array(values, dtype=float).reshape(rows, width)
        single = table.size == 1 and each.shape is not Shape.VECTOR
        data[each.name] = float(values[0]) if single else table[:, 0] if width == 1 else table
    return data


class Equations:
    """Draws one model. Parameters are declared as they come up."""

    STEPS = (1, 2, 3, 4, 4, 5)
    VALUES = ()
    """Pairs of a parameter's name and the values that it takes, in place of the usual ones."""

    def __init__(self, rng, name, ports, uncertain, maximise):
        self.rng, self.ports, self.uncertain = rng, ports, uncertain
        self.sign = 1 if maximise else -1
        self.model = ModelBuilder(name)
        self.parameters, self.variables = {}, {}
        self.counters = []
        self.reads_ports = False

    def build(self):
        self.declare_variables()
        for port in self.ports:
            self.model.port(port, "flow", flow=self.linear(1))
        for name, variable in self.variables.items():
            if name == "stock":
                i, entries = Term(ex.Index("i")), self.span("i", 0, self.parameter("size") - 1)
                self.model.cost("stock_value", self.sign * variable.at(i), over=entries)
            else:
                self.model.cost(f"{name}_value", self.sign * self.parameter("price") * variable)
        for number in range(self.rng.randint(0, 2)):
            over, where = self.selection()
            amount = self.linear(2) + self.positive(1) if self.chance(0.8) else self.positive(1)
            self.model.cost(f"fee{number}", amount / 4, over=over, where=where)
        self.reads_ports = True
        rows = tuple(self.constraint(f"rule{k}") for k in range(self.rng.randint(1, 3)))
        return replace(self.model.build(), constraints=rows)

    def chance(self, probability):
        return self.rng.random() < probability

    def one_of(self, *makers):
        return self.rng.choice(makers)()

    def parameter(self, name):
        if name not in self.parameters:
            shape = Shape.SCALAR if name in ("rate", "lag", "size") else Shape.STEP
            by_scenario = name == "leader" or (
                self.uncertain and name != "size" and self.chance(0.3)
            )
            shape = Shape.VECTOR if name == "curve" else shape
            self.parameters[name] = self.model.parameter(name, shape, by_scenario=by_scenario)
        return self.parameters[name]

    def declare_variables(self):
        kinds = {
            "power": lambda: {"upper": 2 + self.parameter("price")},
            "units": lambda: {"domain": Domain.INTEGER},
            "running": lambda: {"domain": Domain.BINARY, "lower": None, "upper": None},
            "capacity": lambda: {"shape": Shape.SCALAR, "by_scenario": False},
            "peak": lambda: {"shape": Shape.SCALAR, "lower": -1},
            "plan": lambda: {"by_scenario": False, "lower": -2},
            "stock": lambda: {"shape": Shape.VECTOR, "length": self.parameter("size")},
        }
        if self.uncertain:
            kinds["bid"] = lambda: {"follows": self.parameter("leader")}
        for name in ["power", *self.rng.sample(list(kinds)[1:], self.rng.randint(0, 3))]:
            options = {"lower": 0, "upper": self.rng.randint(3, 9)} | kinds[name]()
            self.variables[name] = self.model.variable(name, **options)

    def constraint(self, name):
        over, where = self.selection()
        kind = self.rng.choice(["<=", "<=", "<=", ">=", "==", "range"])
        left = self.linear(2, loose=kind in ("<=", ">="))
        room = self.positive(1)
        sides = {
            "<=": lambda: (left.expr, "<=", room.expr, None),
            ">=": lambda: ((room + self.linear(0)).expr, ">=", left.expr, None),
            "==": lambda: (left.expr, "==", self.linear(1).expr, None),
            "range": lambda: ((left + 1).expr, ">=", (1 - room).expr, (2 + self.positive(0)).expr),
        }
        return Constraint(name, *sides[kind](), over, None if where is None else where.expr)

    def selection(self):
        """Start a statement: draw its range and its condition."""
        self.counters = []
        over = self.range("k") if self.chance(0.25) else None
        self.counters = [Term(ex.Index("k"))] if over else []
        return over, self.condition() if self.chance(0.25) else None

    def span(self, name, *ends):
        return Range(name, *(sum_of([end]).expr for end in ends))

    def range(self, name):
        return self.one_of(
            lambda: self.span(name, 0, self.rng.randint(0, 2)),
            lambda: self.span(name, 0, t),
            lambda: self.span(name, self.rng.randint(0, 1), T - 1, self.rng.randint(1, 2)),
            lambda: self.span(name, 0, self.parameter("size") - 1),
            lambda: self.span(name, self.offset(), 2),
        )

    def condition(self):
        subject = self.rng.choice([t, *self.counters])
        return self.one_of(
            lambda: subject > 0,
            lambda: subject != T - 1,
            lambda: function("mod", subject, 2) == 0,
            lambda: self.parameter("mask"),
            lambda: (subject < 2) | (self.parameter("price") >= 2),
            lambda: ~(subject == 1) & (self.parameter("rate") <= 3),
        )

    def offset(self):
        return self.one_of(
            lambda: self.rng.choice([-1, 1]),
            lambda: self.rng.choice([-2, -1, 2, 7]),
            lambda: self.parameter("lag"),
            lambda: self.parameter(self.rng.choice(["lag", "lags"])),
            lambda: -self.counters[-1] if self.counters else -1,
        )

    def position(self):
        if self.counters and self.chance(0.7):
            return self.rng.choice(self.counters) + self.rng.choice([0, 0, 1, -1])
        return self.one_of(
            lambda: self.rng.randint(-1, 2),
            lambda: 0,
            lambda: T - 1,
            lambda: self.parameter("table"),
            lambda: t / 2,
        )

    def positive(self, depth):
        """Draw data that is never negative."""
        if depth and self.chance(0.4):
            return self.indexed(lambda: self.positive(depth - 1))
        name = self.rng.choice(["floor", "ceil", "round", "trunc", "abs"])
        return self.one_of(
            lambda: Term(ex.Number(self.rng.choice([0.5, 2.0, 3.0, 5.0]))),
            lambda: self.parameter("rate"),
            lambda: self.parameter("price"),
            lambda: self.one_of(
                lambda: self.parameter("curve").at(self.position()),
                lambda: self.parameter("curve"),
                lambda: function("abs", t + 1) / T,
                lambda: function(name, self.parameter("price") + 1),
                lambda: function(self.rng.choice(["min", "max"]), self.parameter("price"), 2),
                lambda: Term(ex.Power(self.parameter("rate").expr, ex.Number(2.0))),
                lambda: self.condition() * 2,
            ),
        )

    def linear(self, depth, loose=False):
        """Draw an expression that is 0 when all variables are; at most 0 if `loose`."""

        def part():
            return self.linear(depth - 1, loose)

        if depth == 0:
            return self.leaf() - self.positive(0) if loose and self.chance(0.2) else self.leaf()
        return self.one_of(
            lambda: self.indexed(part),
            lambda: self.indexed(part),
            lambda: sum_of([part(), self.indexed(part)]),
            lambda: part() - self.linear(0) / 2,
            lambda: self.positive(1) * part(),
            lambda: part() / self.parameter("rate") + self.leaf(),
        )

    def leaf(self):
        if self.reads_ports and self.chance(0.3):
            return self.model.incoming(self.rng.choice(self.ports), "flow")
        name = self.rng.choice(list(self.variables))
        variable = self.variables[name]
        return variable.at(self.position()) if name == "stock" and self.chance(0.7) else variable

    def indexed(self, operand):
        edge = self.rng.choice(list(Edge))
        return self.one_of(
            lambda: Term(ex.Shift(operand().expr, sum_of([self.offset()]).expr, edge)),
            lambda: Term(ex.At(operand().expr, sum_of([self.position()]).expr, edge)),
            lambda: window(operand(), self.offset(), self.rng.randint(0, 1), edge),
            lambda: total(operand()),
            lambda: self.summed(operand),
            lambda: expectation(operand()) if self.uncertain else operand()[t - 1, edge],
        )

    def summed(self, operand):
        name = "ijlmn"[len(self.counters)]
        over, index = self.range(name), Term(ex.Index(name))
        self.counters.append(index)
        where = self.condition() if self.chance(0.3) else None
        body = operand().at(index) if self.chance(0.6) else operand()
        self.counters.pop()
        return sum_over(body, over, where)
