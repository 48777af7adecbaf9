"""Write the notes and the anchors of a system file."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from energyconv.compile.definitions import definition_of, stored_value
from energyconv.io.scalars import yaml_number
from energyconv.ir import Expr, InputRef, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import HORIZON, Input, label, references
from energyconv.ir.walk import contains, rewrite
from energyconv_gems.document.calendar import calendar_note
from energyconv_gems.document.clock import EACH_STEP, STEP
from energyconv_gems.document.notes import FROZEN, GLOBAL, HEADER, HORIZON_NAME, KIND, VERSION
from energyconv_gems.writer.inputs import formula_of, root_of
from energyconv_gems.writer.printing import NoFormError, text_of
from energyconv_gems.writer.yaml_text import COMMENT, NOTES, Raw

_ABOUT = "the lines that start like this one are read back, and no solver reads them"
_INDEXED = (ex.Shift, ex.At, ex.Window, ex.Total, ex.Sum, ex.Compare)


class Notes:
    """`frozen` has the inputs to mark as such. `header` goes last, once all components are done."""

    def __init__(self, system: System, frozen: Collection[Input]) -> None:
        self._system, self._frozen = system, frozen
        self._anchored: set[str] = set()
        self._formula_text = cache(self._text)
        self._is_needed = False
        fixed = f"Frozen: the equations hold only for {system.horizon.steps} steps"
        self.on_horizon = fixed if HORIZON in frozen else ""
        """A comment for the files that state the horizon."""

    def of_component(self, node: Node, parameters: list[dict[str, Any]]) -> list[str]:
        """Return the notes to put above a component, and give its parameters theirs."""
        for item in parameters if node.definitions else ():
            if item["id"] in node.definitions:
                self._annotate(node, item)
        others = (name for name in node.data if name not in node.model.parameter)
        notes = [f"{KIND} {node.kind}"] if node.kind else []
        notes += filter(None, (self._note((node.name, name)) for name in others))
        self._is_needed |= bool(notes)
        return notes

    def header(self, first: int) -> list[str]:
        calendar = calendar_note(self._system.horizon, first)
        notes = [*filter(None, [calendar]), *self._global_notes()]
        if HORIZON in self._frozen:
            notes.append(f"{FROZEN} {HORIZON_NAME} = {self._system.horizon.steps}")
        is_ours = notes or self._is_needed or self._system.format != "gems"
        return [f"{HEADER} {VERSION}: {_ABOUT}", *notes] if is_ours else []

    def left_out(self) -> list[str]:
        """Name the inputs that neither a parameter nor a note holds, such as an unused series."""
        system = self._system
        others: list[Input] = [(None, name) for name in system.globals]
        others += [(n.name, k) for n in system.nodes for k in n.data if k not in n.model.parameter]
        missing = [k for k in others if not formula_of(system, k) and not self._formula_text(k)]
        parameters = ((n.name, k) for n in system.nodes for k in n.model.parameter if missing)
        written = {root_of(system, key) for key in parameters}
        return [label(key) for key in missing if key not in written]

    def _global_notes(self) -> Iterator[str]:
        for name in self._system.globals:
            is_plain = (
                name in self._anchored and not definition_of(self._system, (None, name)).formula
            )
            if not is_plain and (note := self._note((None, name))):
                yield note

    def _annotate(self, node: Node, item: dict[str, Any]) -> None:
        key, definition = (node.name, item["id"]), node.definitions[item["id"]]
        if definition.description != node.model.parameter[item["id"]].description:
            item[COMMENT] = definition.description
        if definition.formula is None:
            return
        self._is_needed = True
        owner, name = root = root_of(self._system, key)
        if owner is None and isinstance(item["value"], float) and root not in self._frozen:
            is_new = name not in self._anchored
            item["value"] = Raw(f"&{name} {yaml_number(item['value'])}" if is_new else f"*{name}")
            self._anchored.add(name)
        elif definition.formula not in (STEP.formula, EACH_STEP.formula):
            item[NOTES] = [f"{item['id']} = {text}"] if (text := self._formula_text(key)) else []

    def _note(self, key: Input) -> str | None:
        """Return the note of a value that is no parameter, if it is one number."""
        if not isinstance(stored_value(self._system, key), float):
            return None
        if (text := self._formula_text(key)) is None:
            return None
        name = key[1] if key[0] is not None else f"{GLOBAL}.{key[1]}"
        about = " ".join(definition_of(self._system, key).description.split())
        note = f"{FROZEN} {name} = {text}" if key in self._frozen else f"{name} = {text}"
        return f"{note}  # {about}" if about else note

    def _text(self, key: Input) -> str | None:
        """Return a value's formula or number, if it and all that it reads can be read back."""
        formula, value = definition_of(self._system, key).formula, stored_value(self._system, key)
        reads = [read for _, read in references(formula, key[0])] if formula else []
        is_copy = isinstance(formula, InputRef) and not isinstance(value, float)
        if (
            formula
            and not contains(formula, *_INDEXED)
            and (is_copy or all(map(self._is_known, reads)))
        ):
            try:
                return text_of(rewrite(formula, _spelt))
            except NoFormError:
                pass
        has_place = key[0] is not None and key[1] in self._system.elements[key[0]].model.parameter
        if reads or has_place or not isinstance(value, float) or not math.isfinite(value):
            return None
        return text_of(ex.Number(value))

    def _is_known(self, key: Input) -> bool:
        owner, name = key
        if not isinstance(stored_value(self._system, key), float):
            return False
        is_parameter = owner is not None and name in self._system.elements[owner].model.parameter
        return is_parameter or self._formula_text(key) is not None


def _spelt(expr: Expr) -> Expr:
    if isinstance(expr, InputRef):
        return ex.ParameterRef(f"{GLOBAL}.{expr.name}")
    if isinstance(expr, ex.Step | ex.StepCount):
        return ex.ParameterRef("t" if isinstance(expr, ex.Step) else "T")
    return expr
