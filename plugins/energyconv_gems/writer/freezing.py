"""Take the inputs that went into fixed numbers out of the components, and report them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from energyconv.compile.definitions import inputs_of, stored_value
from energyconv.ir import Definition, Expr, Model, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import HORIZON, Input, label, references
from energyconv.ir.walk import rewrite
from energyconv.passes.cyclic import Baked
from energyconv.passes.names import Namer
from energyconv.passes.sharing import specialise
from energyconv.writing import WriteContext
from energyconv_gems.document.attachments import FORMAT
from energyconv_gems.writer.inputs import root_of

_FROZEN = "Frozen: it also went into other numbers, so do not change it here"


@dataclass
class Frozen:
    """The inputs that the study does not offer.

    Those `in_powers` stay in notes, with the formulas that read them. Those `worked_in` are gone.
    `labels` has the source's name for a global that was an element's value.
    """

    labels: Mapping[Input, str] = field(default_factory=dict)
    in_powers: set[Input] = field(default_factory=set)
    worked_in: set[Input] = field(default_factory=set)

    @classmethod
    def of(cls, source: System, context: WriteContext) -> Frozen:
        """Start with what reading has frozen. It makes a document's equations for one horizon."""
        keys: set[Input] = {(e.name, name) for e in source.elements.values() for name in e.frozen}
        values = (value for element in source.elements.values() for value in element.data.values())
        # Series of one step are written as numbers, which would go on in a longer horizon.
        ends = source.horizon.steps == 1 and any(isinstance(each, np.ndarray) for each in values)
        is_made = source.format is not None and source.document(source.format) is not None
        if label(HORIZON) in source.frozen or (source.format != FORMAT and (is_made or ends)):
            reason = "the data of the source is for just these steps"
            context.freeze([label(HORIZON)], reason)
            keys.add(HORIZON)
        return cls(worked_in=keys)

    def add(self, system: System, baked: Baked) -> None:
        self.worked_in.update(
            key
            for value in baked.values
            for key in inputs_of(system, *value)
            if key == HORIZON or stored_value(system, key) is not None
        )
        self.worked_in.update([HORIZON] if baked.horizon else [])

    def __contains__(self, key: Input) -> bool:
        return key in self.in_powers or key in self.worked_in

    def names(self, keys: set[Input]) -> list[str]:
        return sorted(self.labels.get(key) or label(key) for key in keys)

    def report(self, context: WriteContext) -> None:
        reason = (
            "GEMS can say their effect only with series or masks that were worked out from them"
        )
        context.freeze(self.names(self.worked_in), reason)
        reason = "GemsPy has no ^, so the powers that hold them were worked out"
        hint = "energyconv can still --set them in the study; --dialect antares keeps ^"
        context.freeze(self.names(self.in_powers), f"{reason} ({hint})")


def without_frozen(system: System, frozen: Frozen) -> System:
    """Leave no parameter under the name of a frozen input, and no formula that reads a gone one.

    An element that has lost an input says so in its description.
    """
    if not (frozen.in_powers | frozen.worked_in) - {HORIZON}:
        return system
    renamed: dict[str, tuple[tuple[str, str], ...]] = {}

    def new_names(element: Node) -> tuple[tuple[str, str], ...]:
        namer = Namer(str, (*element.data, *element.model.names))
        roots = {name: root_of(system, (element.name, name)) for name in element.model.parameter}
        names = (name for name, root in roots.items() if root in frozen)
        unmarked = (name for name in names if not name.endswith("_frozen"))
        renamed[element.name] = tuple((name, namer.claim(f"{name}_frozen")) for name in unmarked)
        return renamed[element.name]

    def element(old: Node) -> Node:
        data, definitions = dict(old.data), dict(old.definitions)
        for name, new in renamed[old.name]:
            data[new] = data[name]
            copy = definitions.get(name, Definition())
            definitions[new] = replace(copy, formula=ex.ParameterRef(name), description="")
        roots = {name: root_of(system, (old.name, name)) for name in old.data}
        gone = {name: root for name, root in roots.items() if root in frozen.worked_in}
        data = {n: value for n, value in data.items() if n not in gone or n in old.model.parameter}
        definitions = {n: kept(d, old.name) for n, d in definitions.items() if n in data}
        about = _marked(old.description, [*gone, *old.frozen])
        return replace(old, data=data, definitions=definitions, description=about)

    def kept(definition: Definition, owner: str | None) -> Definition:
        return _without_gone(system, definition, owner, frozen.worked_in)

    changed = specialise(system, new_names, _renamed).map_elements(element)
    values = {
        n: v
        for n, v in system.globals.items()
        if root_of(system, (None, n)) not in frozen.worked_in
    }
    definitions = {
        name: kept(each, None) for name, each in system.definitions.items() if name in values
    }
    about = _marked(system.description, [f"global.{n}" for n in system.globals if n not in values])
    return replace(changed, globals=values, definitions=definitions, description=about)


def _marked(description: str, names: list[str]) -> str:
    mark = f"Frozen, and to be changed in the source: {', '.join(dict.fromkeys(names))}"
    return "\n".join(filter(None, (description, mark))) if names else description


def _renamed(model: Model, pairs: tuple[tuple[str, str], ...]) -> Model:
    names = dict(pairs)

    def reference(expr: Expr) -> Expr:
        return (
            ex.ParameterRef(names.get(expr.name, expr.name))
            if isinstance(expr, ex.ParameterRef)
            else expr
        )

    parameters = tuple(
        replace(each, name=names[each.name], description=_FROZEN) if each.name in names else each
        for each in model.parameters
    )
    return replace(model.map_expressions(lambda e: rewrite(e, reference)), parameters=parameters)


def _without_gone(
    system: System, definition: Definition, owner: str | None, gone: set[Input]
) -> Definition:
    """Put their numbers in place of the inputs that are gone. A formula of numbers alone goes."""
    if definition.formula is None:
        return definition
    reads = dict(references(definition.formula, owner))
    values = {
        e: stored_value(system, key) for e, key in reads.items() if root_of(system, key) in gone
    }
    if not values:
        return definition
    numbers = {part: ex.Number(value) for part, value in values.items() if isinstance(value, float)}
    if len(numbers) < len(values) or len(values) == len(reads):
        return replace(definition, formula=None)
    return replace(definition, formula=rewrite(definition.formula, lambda e: numbers.get(e, e)))
