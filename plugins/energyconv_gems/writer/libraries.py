"""Sort models into libraries, and write those."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from energyconv.ir import (
    Constraint,
    Cost,
    Domain,
    Expr,
    Model,
    Parameter,
    Port,
    Shape,
    System,
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.model import Declaration, expressions_of
from energyconv.ir.walk import contains
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gems.document.attachments import (
    Library,
    LibraryEntry,
    PortType,
    Study,
    Unquoted,
    entry_of,
)
from energyconv_gems.document.keywords import SCENARIO, TIME
from energyconv_gems.writer.naming import lower_identifier, model_name
from energyconv_gems.writer.printing import RELATIONS, NoFormError, drops_rows, side_text, text_of
from energyconv_gems.writer.yaml_text import COMMENT, NOTES

_NO_ENTRY = LibraryEntry("", "")
_DROPS = "mode: drop in optim-config.yml leaves out the steps where a shift would wrap"
_Statement = TypeVar("_Statement", Constraint, Cost)


class ModelId(NamedTuple):
    library: str
    name: str

    def __str__(self) -> str:
        return f"{self.library}.{self.name}"


class Libraries:
    """A model from GEMS goes back to its library; all others go into one named after the system.

    Each library declares the port types that it uses, since Antares modeler looks in no other.
    """

    def __init__(self, system: System, study: Study, context: WriteContext) -> None:
        self._system, self._context = system, context
        self._libraries = {each.id: each for each in study.libraries}
        self._types: dict[tuple[str, frozenset[str]], PortType] = {}
        holders: list[Library | LibraryEntry] = [*study.libraries]
        holders += filter(None, map(entry_of, system.models))
        for kind in (kind for each in holders for kind in each.port_types.values()):
            self._types.setdefault((kind.id, frozenset(kind.fields)), kind)
        self._type_names = Namer(lower_identifier, (name for name, _ in self._types))
        self.ids = self._assign_ids()

    def documents(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield each library's id and content."""
        for name, library in self._libraries.items():
            models = [model for model, each in self.ids.items() if each.library == name]
            types = dict(library.port_types)
            for port in (port for model in models for port in model.ports):
                kind = self._type_of(port)
                own = types.get(kind.id, kind)
                types[kind.id] = PortType(kind.id, kind.fields, own.details)
            body = {
                "id": name,
                **library.details,
                "port-types": [_port_type(kind) for kind in types.values()] or None,
                "models": list(filter(None, map(self._model_or_refusal, models))),
            }
            yield name, {"library": body}

    def _assign_ids(self) -> dict[Model, ModelId]:
        system, ids = self._system, {}
        own = Namer(lower_identifier, self._libraries).claim(system.name)
        namers: defaultdict[str, Namer] = defaultdict(lambda: Namer(str))
        counts = Counter(model.name for model in system.models)
        for model in system.models:
            if entry := entry_of(model):
                # The reader puts the library before an id that two libraries have.
                library, wanted = entry.library, model.name.rpartition(".")[2]
            else:
                library = own
                wanted = lower_identifier(
                    model_name(model, system.instances.get(model, ()), counts)
                )
            ids[model] = ModelId(library, namers[library].claim(wanted))
        details = {"description": system.description} if system.description else {}
        for library in namers:
            self._libraries.setdefault(library, Library(library, details))
        return ids

    def _type_of(self, port: Port) -> PortType:
        key = (port.type, frozenset(port.fields))
        if key not in self._types:
            self._types[key] = PortType(self._type_names.claim(port.type), port.fields)
        return self._types[key]

    def _model_or_refusal(self, model: Model) -> dict[str, Any] | None:
        try:
            return self._model(model, entry_of(model) or _NO_ENTRY)
        except NoFormError as error:
            message = f"model '{model.name}' has {error}, which GEMS can say only with data"
            if model in self._system.instances and not self._system.obstacles:
                self._context.refuse(
                    f"model '{model.name}' has {error}, which GEMS lacks", model.place
                )
            else:
                self._context.refuse(message, model.place, "convert a system that uses the model")
            return None

    def _model(self, model: Model, entry: LibraryEntry) -> dict[str, Any]:
        as_read = bool(self._system.obstacles) or not self._system.elements
        if as_read and drops_rows(model.expressions()):
            raise NoFormError("an index that does not wrap round the horizon")
        binding = entry.binding | {
            row.name
            for row in model.constraints
            if any(contains(expr, ex.PortSum) for expr in expressions_of(row))
        }
        # Without components to go by, a flag that the source leaves open stays open.
        omitted = frozenset() if self._system.elements else entry.omitted_flags
        lists = {
            "properties": [{"id": name} for name in entry.properties],
            "parameters": [_parameter(each, omitted) for each in model.parameters],
            "variables": list(map(_variable, model.variables)),
            "ports": [_named(port, type=self._type_of(port).id) for port in model.ports],
            "port-field-definitions": [
                {"port": port.name, "field": field, "definition": text_of(expr)}
                for port in model.ports
                for field, expr in port.definitions
            ],
            "constraints": [_constraint(c) for c in model.constraints if c.name not in binding],
            "binding-constraints": [_constraint(c) for c in model.constraints if c.name in binding],
            "objective-contributions": [_cost(cost) for cost in model.costs],
            "extra-outputs": [_named(o, expression=text_of(o.expression)) for o in model.outputs],
        }
        return {
            "id": self.ids[model].name,
            "description": model.description or None,
            "taxonomy-category": entry.category,
            **{key: items for key, items in lists.items() if items},
        }


def _named(declaration: Declaration, **values: Any) -> dict[str, Any]:
    """Only libraries, models and port types have a description; any other becomes a comment."""
    keys = {key.replace("_", "-"): value for key, value in values.items()}
    return {COMMENT: declaration.description, "id": declaration.name, **keys}


def _port_type(kind: PortType) -> dict[str, Any]:
    fields = [{"id": name} for name in kind.fields]
    return {"id": kind.id, "description": None, "fields": fields, **kind.details}


def _parameter(parameter: Parameter, omitted: frozenset[tuple[str, str]]) -> dict[str, Any]:
    flags = {TIME: parameter.shape is not Shape.SCALAR, SCENARIO: parameter.by_scenario}
    stated = {key: flag for key, flag in flags.items() if (parameter.name, key) not in omitted}
    return _named(parameter, **stated)


def _variable(variable: Variable) -> dict[str, Any]:
    if variable.shape is Shape.VECTOR or variable.follows is not None:
        raise NoFormError(f"the variable '{variable.name}' with entries of its own")
    return _named(
        variable,
        variable_type="continuous" if variable.domain is Domain.CONTINUOUS else "integer",
        lower_bound=_bound(variable.lower, -math.inf),
        upper_bound=_bound(variable.upper, math.inf),
        time_dependent=None if variable.shape is Shape.STEP else False,
        scenario_dependent=None if variable.by_scenario else False,
    )


def _bound(bound: Expr | None, absent: float) -> str | None:
    """A number is left bare only if a YAML loader's float prints without an exponent."""
    if bound is None or bound == ex.Number(absent):
        return None
    bare = isinstance(bound, ex.Number) and (bound.value == 0 or 1e-4 <= abs(bound.value) < 1e15)
    return Unquoted(text_of(bound)) if bare else text_of(bound)


def _constraint(row: Constraint) -> dict[str, Any]:
    left = side_text(_unconditional(row).left)
    if row.ceiling is not None:
        return _named(
            row, expression=left, lower_bound=text_of(row.right), upper_bound=text_of(row.ceiling)
        )
    item = _named(row, expression=f"{left} {RELATIONS[row.relation]} {side_text(row.right)}")
    return item | {NOTES: [_DROPS]} if drops_rows((row.left, row.right)) else item


def _cost(cost: Cost) -> dict[str, Any]:
    if contains(cost.expression, ex.PortSum):
        raise NoFormError(f"a port in the cost '{cost.name}'")
    return _named(_unconditional(cost), expression=text_of(cost.expression))


def _unconditional(statement: _Statement) -> _Statement:
    if statement.over or statement.where is not None:
        raise NoFormError(f"a range or a condition on '{statement.name}'")
    return statement
