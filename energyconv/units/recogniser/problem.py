"""The problem as whole series of variables and rows, which the recogniser rewrites and uses up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir.flat import INFINITE, Bools, Floats
from energyconv.units.plant import Obstacle, Omission
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.tables import Interval, add, close, later


@dataclass(eq=False)
class Var:
    """A *flow*, with tables by (step, scenario), or a `scalar`, whose tables have one step.

    All scenarios decide a `shared` scalar together. Costs include the scenarios' weights. A flow
    with a `size` lies between `shares` times that size, as well as within its own bounds. A flow
    may cost `square` times its square. One that is `kept` is never replaced by a definition or a
    value, and `station` is the component that adds it up with others like it. `limited_by` names
    the last constraint that became part of its bounds.
    """

    node: str
    name: str
    place: Place | None
    bounds: Interval
    cost: Floats
    scalar: bool = False
    shared: bool = False
    integer: bool = False
    size: Size | None = None
    square: Floats | None = None
    kept: bool = False
    station: str = ""
    limited_by: str = ""
    rows: dict[Row, None] = field(default_factory=dict, repr=False)

    @property
    def free(self) -> bool:
        plain = self.size is None and not self.integer and not self.kept
        return plain and bool(self.bounds.unlimited.all())

    def restrict(self, bounds: Interval, factor: Floats | float = 1.0) -> None:
        """Narrow the bounds, by a row with this factor. Those of a scalar hold at every step."""
        if self.integer:
            bounds = bounds.whole_numbers(factor)
        if self.scalar:
            axes = (0, 1) if self.shared else 0
            lower = bounds.lower.max(axes, keepdims=True)
            bounds = Interval(lower, bounds.upper.min(axes, keepdims=True))
        self.bounds &= bounds

    def limit_row(self, terms: dict[Term, Floats], sides: Interval, total: bool = False) -> Row:
        """Return a row that stands for the bounds, under the name that they had."""
        name = self.limited_by or f"{self.name}_limit"
        return Row(self.node, name, self.place, terms, sides, total)

    def reach(self) -> Interval:
        """Return the values that the bounds and the size allow."""
        return self.bounds if self.size is None else self.bounds & self.size.reach()

    def mismatch(self, reason: str) -> MismatchError:
        return MismatchError(
            self.node, f"has the variable '{self.name}', which {reason}", self.place
        )


class Size(NamedTuple):
    """A scalar that is never negative, and the limits of a flow for each unit of it."""

    var: Var
    shares: Interval
    label: str = "limit"

    def reach(self) -> Interval:
        least = self.shares.times(self.var.bounds.lower)
        most = self.shares.times(np.minimum(self.var.bounds.upper, INFINITE))
        lower = np.where(self.shares.lower == -np.inf, -np.inf, np.minimum(least.lower, most.lower))
        upper = np.where(self.shares.upper == np.inf, np.inf, np.maximum(least.upper, most.upper))
        return Interval(lower, upper)


class Term(NamedTuple):
    """A variable `lag` steps earlier, round the horizon: the next step has the lag T - 1."""

    var: Var
    lag: int = 0


@dataclass(eq=False)
class Row:
    """At each step and in each scenario, the sum of coefficients times terms is within `sides`.

    A step without a row has no limit on either side. A `total` is one row for each scenario,
    which adds its flows up over the steps. A row `joins` if it reads other components. `constants`
    says which components the numbers in `sides` came from, as terms of the sum: it only serves
    to name loads, as `carrier` does for buses.
    """

    node: str
    name: str
    place: Place | None
    terms: dict[Term, Floats]
    sides: Interval
    total: bool = False
    joins: bool = False
    constants: dict[str, Floats] = field(default_factory=dict)
    carrier: str = ""
    _lags: list[int] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.index()

    @property
    def present(self) -> Bools:
        return ~self.sides.unlimited

    @property
    def equality(self) -> bool:
        """Whether the row is an equality wherever it is present."""
        return bool((self.sides.fixed | self.sides.unlimited).all())

    @property
    def reads_one_step(self) -> bool:
        """Whether each row reads one step only."""
        return not self.total and (self._lags == [0] or not any(x.lag for x in self.terms))

    @property
    def vars(self) -> list[Var]:
        return list(dict.fromkeys(term.var for term in self.terms))

    def lags(self, var: Var) -> list[int]:
        return [lag for lag in self._lags if Term(var, lag) in self.terms]

    def scale(self, factor: Floats | float) -> None:
        """Multiply by a factor that is nowhere 0."""
        self.terms = {term: value * factor for term, value in self.terms.items()}
        self.constants = {node: value * factor for node, value in self.constants.items()}
        self.sides = self.sides.times(factor)

    def move(self, steps: int) -> None:
        """Move each row to a later step, so that its terms lag that much more."""
        count = len(self.sides.lower)
        self.terms = {
            Term(var, 0 if var.scalar else (lag + steps) % count): later(value, steps)
            for (var, lag), value in self.terms.items()
        }
        self.constants = {node: later(value, steps) for node, value in self.constants.items()}
        self.sides = self.sides.later(steps)
        self.index()

    def delay(self, var: Var, steps: int) -> None:
        """Read a flow whose values have been moved to later steps."""
        old = {lag: self.terms.pop(Term(var, lag)) for lag in self.lags(var)}
        for lag, value in old.items():
            if self.total:
                self.terms[Term(var)] = later(value, steps)
            else:
                self.terms[Term(var, (lag - steps) % len(value))] = value
        self.index()

    def mismatch(self, reason: str) -> MismatchError:
        return MismatchError(
            self.node, f"has the constraint '{self.name}', which {reason}", self.place
        )

    def index(self) -> None:
        """List the lags in use, so that a long row need not be searched for each variable."""
        self._lags = sorted({0, *(term.lag for term in self.terms)})


class MismatchError(Exception):
    """Part of a component does not fit, or contradicts itself."""

    def __init__(self, node: str, reason: str, place: Place | None) -> None:
        self.obstacle = Obstacle(node, reason, place)


class Definition(NamedTuple):
    """A sum of terms, plus a constant from each of some components."""

    terms: dict[Term, Floats]
    constants: dict[str, Floats]


class SeriesProblem:
    """Variables and rows, in order. The objective is their costs plus `constant`.

    `kinds` says what each component is. `absorbed` has those that are part of others' units, and
    `left_out` what the problem lacks of the source.
    """

    def __init__(
        self, steps: int, weights: Iterable[float], constant: float, kind_of: Mapping[str, str]
    ) -> None:
        self.kinds = dict(kind_of)
        self.absorbed: set[str] = set()
        self.left_out: list[Omission] = []
        self.weights = np.array(list(weights))
        self.steps, self.constant = steps, constant
        self.vars: dict[Var, None] = {}
        self.rows: dict[Row, None] = {}

    @property
    def shape(self) -> tuple[int, int]:
        return self.steps, len(self.weights)

    def omit(self, node: str, what: str, kind: str = "constraints") -> None:
        """Note something that is left out, although the optimum may depend on it."""
        message = f"'{node}' has {what}, for which a plant has no place"
        self.left_out.append(Omission(kind, (node,), message, changes_optimum=True))

    def omit_square(self, var: Var) -> None:
        self.omit(var.node, f"a quadratic cost on '{var.name}'", "quadratic costs")

    def is_law(self, row: Row) -> bool:
        """Say whether a tunnel's row weighs its terms unequally, as a law of pressure does."""
        if self.kinds[row.node] not in kinds.TUNNELS:
            return False
        factors = [abs(row.terms[Term(var)]) for var in row.vars if row.lags(var) == [0]]
        return not all(close(factor, factors[0]).all() for factor in factors)

    def add_var(self, var: Var) -> Var:
        self.vars[var] = None
        return var

    def set_term(self, row: Row, term: Term, coefficient: Floats | None) -> None:
        """Put a term in a row, or take it out."""
        if coefficient is None:
            del row.terms[term]
        else:
            row.terms[term] = coefficient
        row.index()
        if row.lags(term.var):
            term.var.rows[row] = None
        else:
            del term.var.rows[row]

    def add(self, row: Row) -> None:
        self.rows[row] = None
        for term in row.terms:
            term.var.rows[row] = None

    def remove(self, row: Row) -> None:
        del self.rows[row]
        for term in row.terms:
            term.var.rows.pop(row, None)

    def each_row(self) -> Iterator[Row]:
        """Yield the rows, but for those that are removed on the way."""
        return (row for row in list(self.rows) if row in self.rows)

    def each_var(self) -> Iterator[Var]:
        return (var for var in list(self.vars) if var in self.vars)

    def substitute(self, var: Var, definition: Definition) -> None:
        """Put a definition in the place of a variable, whose bounds are the caller's concern."""
        for (other, lag), factor in definition.terms.items():
            other.cost = add(other.cost, _summed_if(later(var.cost * factor, -lag), other.scalar))
        self.constant += sum(
            float((var.cost * part).sum()) for part in definition.constants.values()
        )
        for row in var.rows:
            for lag in row.lags(var):
                _expand(row, Term(var, lag), definition, self.steps)
        del self.vars[var]

    def add_slack(self, row: Row, name: str, bounds: Interval, factor: float) -> None:
        """Add to a row a new flow that costs nothing."""
        slack = Var(row.node, name, row.place, bounds, np.zeros(self.shape))
        self.set_term(row, Term(self.add_var(slack)), np.full(self.shape, factor))

    def fix(self, var: Var, value: Floats) -> None:
        self.substitute(var, Definition({}, {var.node: value}))

    def delay(self, var: Var, steps: int) -> None:
        """Move each value of a flow to a later step."""
        var.bounds, var.cost = var.bounds.later(steps), later(var.cost, steps)
        if var.size is not None:
            var.size = var.size._replace(shares=var.size.shares.later(steps))
        if var.square is not None:
            var.square = later(var.square, steps)
        for row in var.rows:
            row.delay(var, steps)


def _expand(row: Row, term: Term, definition: Definition, steps: int) -> None:
    coefficient = row.terms.pop(term)
    for node, part in definition.constants.items():
        amount = _summed_if(coefficient * later(part, term.lag), row.total)
        if amount.any():
            row.sides = row.sides.minus(amount)
            row.constants[node] = row.constants.get(node, 0.0) + amount
    for (var, lag), factor in definition.terms.items():
        new = Term(var, 0 if var.scalar or row.total else (term.lag + lag) % steps)
        value = _summed_if(coefficient * later(factor, term.lag), row.total and var.scalar)
        value = later(value, -lag) if row.total else value
        value = add(value, row.terms.pop(new)) if new in row.terms else value
        if value.any():
            row.terms[new] = value
            var.rows[row] = None
        if lag:
            row.index()
        if not row.lags(var):
            var.rows.pop(row, None)


def _summed_if(table: Floats, over_steps: bool) -> Floats:
    return table.sum(axis=0, keepdims=True) if over_steps else table
