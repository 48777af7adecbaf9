"""Write each parameter in one place, and spell it wherever it is read."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from energyconv.compile.definitions import definition_of
from energyconv.ir import Expr, InputRef, System
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import Input, label, references
from energyconv.ir.walk import find
from energyconv_gboml.document.layout import GLOBAL, layout_of
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import DerivedParameter, Name
from energyconv_gboml.writer.inputs import Inputs
from energyconv_gboml.writer.printer import describe
from energyconv_gboml.writer.spelling import identifier, number
from energyconv_gboml.writer.values import ValueWriter


class ParameterWriter:
    """`homes` has the block of each element, and of the globals. `renamed` gathers new names.

    A frozen number is no parameter: it is written out wherever it is read.
    """

    def __init__(
        self,
        system: System,
        inputs: Inputs,
        values: ValueWriter,
        derived: Mapping[str, DerivedParameter],
        homes: Mapping[str | None, BlockText],
    ) -> None:
        self._system, self._inputs, self._values = system, inputs, values
        self._derived, self._homes = derived, homes
        self._names: dict[Input, str] = {}
        self._written: set[Input] = set()
        self.renamed: dict[Input, str] = {}

    def write_own(self, owner: str | None, names: list[str]) -> None:
        """Define the values of an element or the globals. Parents must come before children."""
        keys = [(owner, name) for name in names]
        keys = [key for key in keys if key not in self._inputs.frozen and not self._target(key)]
        for key in keys:
            self._name(key)
        for key in keys:
            self._define(key)

    def require(
        self, block: BlockText, reference: ex.ParameterRef, origin: Callable[[str], Input]
    ) -> str:
        """Let a block spell a parameter of its statements."""
        if reference not in block.names:
            if reference.name in self._derived:
                block.names[reference] = self._write_derived(block, reference, origin)
            else:
                block.names[reference] = self._spell(origin(reference.name), block)
        return block.names[reference]

    def _spell(self, key: Input, block: BlockText) -> str:
        owner, name = key
        if key in self._inputs.frozen and isinstance(value := self._inputs.value(key), float):
            return number(value) if value >= 0 else f"({number(value)})"
        if target := self._target(key):
            return self._spell(target, block)
        if key not in self._names and self._inputs.value(key) is None:
            return f"{identifier(owner) if owner else GLOBAL}.{identifier(name)}"
        self._define(key)
        home = self._home(key)
        return self._names[key] if home is block else f"{home.name}.{self._names[key]}"

    def _target(self, key: Input) -> Input | None:
        """Return the global that is read directly in the place of a value."""
        target = self._inputs.copied(key)
        if key[0] is None or target is None:
            return None
        if key in self._inputs.moved:
            return target
        borrowed = layout_of(self._system.elements[key[0]]).borrowed
        is_direct = key[1] == target[1] if borrowed is None else key[1] in borrowed
        return target if is_direct and target[0] is None else None

    def _home(self, key: Input) -> BlockText:
        return self._homes[None if key in self._inputs.moved else key[0]]

    def _name(self, key: Input) -> str:
        if key not in self._names:
            is_moved, is_frozen = key in self._inputs.moved, key in self._inputs.frozen
            wanted = (f"{key[0]}_{key[1]}" if is_moved else key[1]) + "_frozen" * is_frozen
            name = self._names[key] = self._home(key).namer.claim(wanted)
            if name != key[1] and not is_frozen:
                self.renamed[key] = f"{GLOBAL}.{name}" if is_moved else name
        return self._names[key]

    def _define(self, key: Input) -> None:
        if key in self._written:
            return
        self._written.add(key)
        name, block, value = self._name(key), self._home(key), self._inputs.value(key)
        if formula := self._inputs.formulas.get(key):
            reads = dict(references(formula, key[0]))
            text = block.formula(formula, lambda part: self._spell(reads[part], block))
        elif value is None:
            text = f"{GLOBAL}.{name}"
        else:
            file = definition_of(self._system, key).file
            text = self._values.text(value, label(key).replace(".", "_"), file)
        block.define(name, text, self._comment(key), formula is not None)

    def _comment(self, key: Input) -> str:
        definition, (owner, name) = definition_of(self._system, key), key
        comment = definition.description
        if not comment and owner is not None:
            element = self._system.elements[owner]
            declared = element.model.parameter.get(name)
            comment = (
                declared.description if declared and layout_of(element).borrowed is None else ""
            )
        if definition.formula and key in self._inputs.lost and self._inputs.value(key) is not None:
            formula = describe(definition.formula, _source_name)
            comment = "\n".join(filter(None, (comment, f"the value of {formula}")))
        return comment

    def _write_derived(
        self, block: BlockText, reference: ex.ParameterRef, origin: Callable[[str], Input]
    ) -> str:
        wanted, value, meaning = self._derived[reference.name]
        if isinstance(value, Expr):
            for each in find(ex.ParameterRef, [value]):
                self.require(block, each, origin)
            text = block.formula(value, block.names.__getitem__)
            comment = describe(meaning, block.names.__getitem__)
        else:
            text = self._values.text(value, f"{block.name}_{wanted}")
            comment = f"frozen: {describe(meaning, _source_name)}"
        name = block.numbered(wanted) if isinstance(value, Expr) else block.namer.claim(wanted)
        block.define(name, text, comment, isinstance(value, Expr))
        return name


def _source_name(name: Name) -> str:
    return label((name.owner, name.name)) if isinstance(name, InputRef) else name.name.lstrip("#")
