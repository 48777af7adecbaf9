"""Read one model of a library."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeVar

from energyconv.diagnostics import listing
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import (
    Constraint,
    Cost,
    Domain,
    Expr,
    Model,
    Output,
    Parameter,
    Port,
    Shape,
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.walk import contains, find
from energyconv_gems import codes
from energyconv_gems.document.attachments import LibraryEntry, PortType, attachment
from energyconv_gems.document.keywords import SCENARIO, TIME
from energyconv_gems.document.model_settings import with_drop_mode
from energyconv_gems.reader.expressions import ExpressionReader
from energyconv_gems.reader.records import Record, report_duplicate

MODEL_KEYS = {
    "id",
    "description",
    "taxonomy-category",
    "properties",
    "parameters",
    "variables",
    "ports",
    "port-field-definitions",
    "constraints",
    "binding-constraints",
    "objective",
    "objective-contributions",
    "extra-outputs",
}
_NAMED = {"id", "description"}
_BOUNDS = {"lower-bound", "upper-bound"}
_DOMAINS = {domain.value: domain for domain in Domain} | {"boolean": Domain.BINARY}
_AXES = {Varies.STEP: ("step", TIME), Varies.SCENARIO: ("scenario", SCENARIO)}

_Item = TypeVar("_Item")


class ModelUsage(NamedTuple):
    """What the rest of a study asks of a model.

    `flags` has the (parameter, flag) pairs that some component sets. The two interpreters differ on
    a flag that the library omits, so these decide. `modes` has each listed constraint's entry in
    `out-of-bounds-processing`.
    """

    flags: Collection[tuple[str, str]] = ()
    modes: Mapping[str, Record] = {}


class ModelReader:
    """Logs each fault, in a log that is the model's own, and leaves out the faulty declaration."""

    def __init__(
        self, record: Record, lines: Sequence[str], find_type: Callable[[Record], PortType]
    ) -> None:
        self._record, self._source, self._log = record, record.source, record.source.log
        self._parameters = record.by_id("parameters", "a parameter", {*_NAMED, TIME, SCENARIO})
        keys = {*_NAMED, TIME, SCENARIO, *_BOUNDS, "variable-type"}
        self._variables = record.by_id("variables", "a variable", keys)
        keys = {*_NAMED, *_BOUNDS, "expression"}
        internal = record.by_id("constraints", "a constraint", keys)
        self._binding = record.by_id("binding-constraints", "a binding constraint", keys)
        for one, other in ((self._parameters, self._variables), (internal, self._binding)):
            for name in filter(one.__contains__, other):
                report_duplicate(name, other[name], one[name])
        self._constraints = internal | self._binding
        self._ports = record.by_id("ports", "a port", {*_NAMED, "type"})
        self._types: dict[str, PortType | None] = dict.fromkeys(self._ports)
        self._types.update(self._each(self._ports, lambda name, port: (name, find_type(port))))
        names = (self._parameters, self._variables, self._constraints, self._types)
        self._expressions = ExpressionReader(self._source, lines, record.name(), *names)
        self._omitted_flags: set[tuple[str, str]] = set()

    def read(self, library: str, use: ModelUsage) -> Model:
        record = self._record
        self._read_definitions()
        outputs = record.by_id("extra-outputs", "an extra output", {*_NAMED, "expression"})
        model = Model(
            record.name(),
            self._each(self._parameters, lambda name, each: self._parameter(name, each, use)),
            self._each(self._variables, self._variable),
            self._each(self._constraints, self._constraint),
            self._costs(),
            tuple(self._port(name, kind) for name, kind in self._types.items() if kind),
            self._each(outputs, self._output),
            description=record.description,
            place=record.place,
        )
        self._check_ids(model)
        if len(model.parameters + model.variables) == len(self._parameters) + len(self._variables):
            self._check_costs(model)
            model = self._with_fitting_bounds(model, use)
        names = () if self._log.errors else self._in_drop_mode(use)
        written = {name: model.constraint[name] for name in names}
        constraints = (
            self._with_drop_mode(row, model) if row.name in written else row
            for row in model.constraints
        )
        entry = LibraryEntry(
            library,
            model.name,
            record.text("taxonomy-category"),
            tuple(record.by_id("properties", "a property", _NAMED)),
            frozenset(self._binding),
            frozenset(self._omitted_flags),
            {kind.id: kind for kind in self._types.values() if kind},
            written,
        )
        return replace(model, constraints=tuple(constraints), attachments=(attachment(entry),))

    def _each(
        self, records: Mapping[str, Record], read: Callable[[str, Record], _Item]
    ) -> tuple[_Item, ...]:
        found = []
        for name, record in records.items():
            with collecting(self._log):
                found.append(read(name, record))
        return tuple(found)

    def _parameter(self, name: str, record: Record, use: ModelUsage) -> Parameter:
        def flag(key: str) -> bool:
            if (stated := record.flag(key)) is not None:
                return stated
            self._omitted_flags.add((name, key))
            if needed := (name, key) in use.flags:
                message = f"GemsPy takes an omitted '{key}' as false, and a component needs true"
                self._source.not_for_gemspy(message, record.place)
            return needed

        shape = Shape.STEP if flag(TIME) else Shape.SCALAR
        return Parameter(
            name, shape, flag(SCENARIO), description=record.description, place=record.place
        )

    def _variable(self, name: str, record: Record) -> Variable:
        domain = record.choice("variable-type", tuple(_DOMAINS))
        if domain == "boolean":
            self._source.not_for_gemspy("GemsPy spells 'boolean' as 'binary'", record.place)
        elif domain == "binary":
            hint = "only its newest revisions do; 'integer' within 0 and 1 suits both"
            self._source.not_for_antares("'binary', which it spells 'boolean'", record.place, hint)
        return Variable(
            name,
            Shape.SCALAR if record.flag(TIME) is False else Shape.STEP,
            record.flag(SCENARIO) is not False,
            _DOMAINS[domain],
            *self._bounds(record, f"variable '{name}'"),
            description=record.description,
            place=record.place,
        )

    def _bounds(self, record: Record, owner: str) -> tuple[Expr | None, Expr | None]:
        read = self._expressions.bound
        return (
            read(record.get("lower-bound"), f"the lower bound of {owner}", -math.inf),
            read(record.get("upper-bound"), f"the upper bound of {owner}", math.inf),
        )

    def _constraint(self, name: str, record: Record) -> Constraint:
        what, node = f"constraint '{name}'", record.need("expression")
        lower, upper = self._bounds(record, what)
        expr = self._expressions.read(node, what)
        bounded = any(map(record.get, _BOUNDS))
        if isinstance(expr, ex.Compare) == bounded:
            fault = "has both a comparison and bounds" if bounded else "has no =, <= or >="
            raise self._expressions.fault(codes.BAD_EXPRESSION, fault, node.place)
        if isinstance(expr, ex.Compare):
            assert expr.operator == "==" or expr.operator == "<=" or expr.operator == ">="
            found = Constraint(name, expr.left, expr.operator, expr.right)
        elif lower is None:
            found = Constraint(name, expr, "<=", upper or ex.Number(math.inf))
        else:
            found = Constraint(name, expr, ">=", lower, upper)
        if bounded:
            self._source.not_for_antares("bounds on a constraint", record.place)
        for side in (found.left, found.right):
            self._expressions.require_linear(side)
        if name not in self._binding and contains(expr, ex.PortSum):
            self._source.not_for_antares("ports outside binding constraints", node.place)
        return replace(found, description=record.description, place=node.place)

    def _costs(self) -> tuple[Cost, ...]:
        keys = {*_NAMED, "expression"}
        records = self._record.by_id("objective-contributions", "an objective contribution", keys)
        costs = self._each(records, lambda name, each: self._cost(name, each, "expression"))
        if (old := self._record.get("objective")) is None:
            return costs
        hint = "list it under 'objective-contributions'"
        self._source.not_for_gemspy("GemsPy no longer reads 'objective'", old.place, hint)
        name = "objective_" if "objective" in records else "objective"
        return costs + self._each({name: self._record}, lambda n, r: self._cost(n, r, "objective"))

    def _cost(self, name: str, record: Record, key: str) -> Cost:
        node = record.need(key)
        expr = self._expressions.read(node, f"objective contribution '{name}'")
        self._expressions.forbid_ports(expr)
        self._expressions.require_linear(expr)
        description = "" if record is self._record else record.description
        return Cost(name, expr, description=description, place=node.place)

    def _output(self, name: str, record: Record) -> Output:
        node = record.need("expression")
        expr = self._expressions.read(node, f"extra output '{name}'", is_output=True)
        return Output(name, expr, description=record.description, place=node.place)

    def _read_definitions(self) -> None:
        keys = {"port", "field", "definition", "description"}
        for record in self._record.records("port-field-definitions", "a field definition", keys):
            with collecting(self._log):
                self._define(record.name("port"), record.name("field"), record)

    def _define(self, port: str, field: str, record: Record) -> None:
        model, definitions = self._expressions.model, self._expressions.definitions
        if port not in self._types:
            message = f"model '{model}' has no port '{port}'"
            raise self._source.unknown(message, port, self._types, record.need("port").place)
        if (kind := self._types[port]) and field not in kind.fields:
            message = f"port type '{kind.id}' has no field '{field}'"
            raise self._source.unknown(message, field, kind.fields, record.need("field").place)
        if (port, field) in definitions:
            message = f"model '{model}' defines {port}.{field} twice"
            raise InvalidInputError.of(codes.DUPLICATE, message, record.place)
        # A faulty definition still counts as one, so that its connections are not blamed too.
        definitions[port, field] = ex.Number(0.0)
        expr = self._expressions.read(record.need("definition"), f"field {port}.{field}")
        self._expressions.forbid_ports(expr)
        definitions[port, field] = expr

    def _port(self, name: str, kind: PortType) -> Port:
        definitions = self._expressions.definitions.items()
        own = tuple((field, expr) for (port, field), expr in definitions if port == name)
        record = self._ports[name]
        return Port(
            name, kind.id, kind.fields, own, description=record.description, place=record.place
        )

    def _check_ids(self, model: Model) -> None:
        if shared := [name for name, count in Counter(model.names).items() if count > 1]:
            what = f"model '{model.name}', in which several things are called {listing(shared)}"
            self._source.not_for_antares(what, self._record.place)

    def _check_costs(self, model: Model) -> None:
        for cost in model.costs:
            if varies(cost.expression, model) & Varies.STEP:
                message = (
                    f"objective contribution '{cost.name}' of model '{model.name}' has a value "
                    "for each step"
                )
                self._log.error(codes.BAD_DIMENSION, message, cost.place, "put it inside sum()")

    def _with_fitting_bounds(self, model: Model, use: ModelUsage) -> Model:
        """A bound may vary where its variable does not, as long as no component makes it vary."""
        for variable in model.variables:
            own = varies(ex.VariableRef(variable.name), model)
            for bound, axis in product(filter(None, (variable.lower, variable.upper)), _AXES):
                if varies(bound, model) & ~own & axis:
                    model = self._with_steady_bound(model, variable, bound, axis, use)
        return model

    def _with_steady_bound(
        self, model: Model, variable: Variable, bound: Expr, axis: Varies, use: ModelUsage
    ) -> Model:
        """Take an axis from the parameters of a bound, or report that the bound needs it."""
        word, flag = _AXES[axis]
        message = (
            f"a bound of variable '{variable.name}' of model '{model.name}' varies by {word}, "
            "and the variable does not"
        )
        place = bound.place or variable.place
        names = _parameters_along(axis, bound, model)
        narrow = _without_axis(model, names, axis)
        needed = any((name, flag) in use.flags for name in names)
        # Which rows drop mode removes depends on what is declared to vary by step.
        needed |= flag == TIME and bool(use.modes)
        if needed or varies(bound, narrow) & axis:
            self._log.error(codes.BAD_DIMENSION, message, place)
            return model
        hint = f"read as if {listing(names)} had '{flag}: false', which GemsPy needs"
        self._log.warn(codes.BAD_DIMENSION, message, place, hint)
        return narrow

    def _with_drop_mode(self, row: Constraint, model: Model) -> Constraint:
        """Drop mode looks at a constraint's expression: a shift in one of its bounds wraps."""
        if not any(map(self._constraints[row.name].get, _BOUNDS)):
            return with_drop_mode(row, model)
        bare = with_drop_mode(replace(row, right=ex.Number(0.0), ceiling=None), model)
        return replace(bare, right=row.right, ceiling=row.ceiling)

    def _in_drop_mode(self, use: ModelUsage) -> list[str]:
        def is_dropped(name: str, record: Record) -> bool:
            if name not in self._constraints:
                message = f"model '{self._expressions.model}' has no constraint '{name}'"
                raise self._source.unknown(
                    message, name, self._constraints, record.need("id").place
                )
            return record.choice("mode", ("cyclic", "drop")) == "drop"

        modes = self._each(use.modes, lambda name, record: (name, is_dropped(name, record)))
        return [name for name, dropped in modes if dropped]


def _parameters_along(axis: Varies, expr: Expr, model: Model) -> list[str]:
    read = dict.fromkeys(find(ex.ParameterRef, [expr]))
    return [each.name for each in read if varies(each, model) & axis]


def _without_axis(model: Model, names: Collection[str], axis: Varies) -> Model:
    def narrowed(parameter: Parameter) -> Parameter:
        if axis is Varies.STEP:
            return replace(parameter, shape=Shape.SCALAR)
        return replace(parameter, by_scenario=False)

    parameters = (narrowed(each) if each.name in names else each for each in model.parameters)
    return replace(model, parameters=tuple(parameters))
