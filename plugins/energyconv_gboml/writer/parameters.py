"""Write the parameters of each block, by their formulas where those are still true."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from energyconv.ir import Expr, System, Value
from energyconv.ir import expressions as ex
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import GLOBAL, Written, layout_of
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import Derived
from energyconv_gboml.writer.elements import Content
from energyconv_gboml.writer.printer import describe
from energyconv_gboml.writer.spelling import identifier
from energyconv_gboml.writer.values import Values

Key = tuple[str, str]
"""A parameter as (element, name)."""


class ParameterWriter:
    """A hyperedge cannot read a node's parameter, so one that several blocks use is a global."""

    def __init__(
        self, system: System, context: WriteContext, derived: Mapping[str, Derived]
    ) -> None:
        self._system, self._renamed, self._derived = system, context.report.renamed, derived
        self._values = Values(context.output)
        self._users: dict[Key, set[BlockText]] = {}
        self._shared: dict[Key, str] = {}
        self._computed: set[tuple[BlockText, str]] = set()
        self._formulas: set[Key] = set()
        layout = layout_of(system)
        # What a GBOML source defined, and has been written under the same name with the same value.
        self._intact: dict[Key, Value | None] = (
            {("", "T"): None} if layout.steps == system.horizon.steps else {}
        )
        self.globals = BlockText(False, GLOBAL, namer=Namer(identifier))
        for name, source in layout.parameters.items():
            self._restore(self.globals, (GLOBAL, name), source, source.value, True)

    def note_use(self, key: Key, block: BlockText) -> None:
        self._users.setdefault(key, set()).add(block)

    def is_computed(self, block: BlockText, expr: Expr) -> bool:
        """Might gboml hold this parameter as a float, whole though it is?"""
        if not isinstance(expr, ex.ParameterRef):
            return False
        return (block, block.names[expr]) in self._computed

    def write_own(self, block: BlockText, content: Content, keeps_name: bool) -> None:
        """Define an element's parameters in its main block, but for those that only others use."""
        self._write_source(block, content, keeps_name)
        for name in content.element.model.parameter:
            if block in self._users.get((content.element.name, name), (block,)):
                self.require(block, ex.ParameterRef(name), content)

    def require(self, block: BlockText, reference: ex.ParameterRef, content: Content) -> None:
        if reference in block.names:
            return
        if reference.name in self._derived:
            self._write_derived(block, reference, content.element.name)
        else:
            self._write_plain(block, reference, content)

    def _write_source(self, block: BlockText, content: Content, keeps_name: bool) -> None:
        path, layout = content.element.name, layout_of(content.element)
        used = {source: name for name, source in layout.sources.items() if name in content.values}
        for name, source in layout.parameters.items():
            in_model = used.get((path, name))
            value = content.values[in_model] if in_model else source.value
            written = self._restore(block, (path, name), source, value, keeps_name)
            if in_model:
                block.names[ex.ParameterRef(in_model)] = written
        for (owner, name), in_model in used.items():
            if owner != path and _same(self._intact.get((owner, name)), content.values[in_model]):
                text = f"{owner.rpartition('.')[2]}.{name}"
                if owner != GLOBAL:
                    # gboml 0.1.10 does not find an ancestor's parameter in an index or a sum.
                    text, formula = block.namer.claim(in_model), text
                    block.define(text, formula)
                block.names[ex.ParameterRef(in_model)] = text
                if (owner, name) in self._formulas:
                    self._computed.add((block, text))

    def _restore(
        self, block: BlockText, key: Key, source: Written, value: Value | None, keeps_name: bool
    ) -> str:
        assert value is not None
        name, formula = block.namer.claim(key[1]), None
        if _same(source.value, value):
            if all(read in self._intact for read in source.reads):
                formula = source.formula
            if keeps_name and name == key[1]:
                self._intact[key] = value
        if name != key[1]:
            self._renamed[".".join(key)] = name
        if formula:
            self._formulas.add(key)
            self._computed.add((block, name))
        block.define(name, formula or self._values.text(value, "_".join(key)), source.comment)
        return name

    def _write_plain(self, block: BlockText, reference: ex.ParameterRef, content: Content) -> None:
        key = owner, name = content.origin(reference.name)
        is_own = owner == content.element.name
        written = block.names[reference] = block.namer.claim(name if is_own else f"{owner}_{name}")
        if is_own and written != name:
            self._renamed[f"{owner}.{name}"] = written
        text = self._values.text(content.values[reference.name], f"{owner}_{name}")
        comment = self._system.elements[owner].model.parameter[name].description
        if len(self._users.get(key, ())) > 1 and not text.startswith("import"):
            if key not in self._shared:
                self._shared[key] = self.globals.namer.claim(f"{owner}_{name}")
                self.globals.define(self._shared[key], text, comment)
            text = f"{GLOBAL}.{self._shared[key]}"
        block.define(written, text, comment)

    def _write_derived(self, block: BlockText, reference: ex.ParameterRef, owner: str) -> None:
        wanted, value, meaning = self._derived[reference.name]
        name = block.names[reference] = block.namer.claim(wanted)
        block.define(name, self._values.text(value, f"{owner}_{name}"), describe(meaning))


def _same(one: Value | None, other: Value) -> bool:
    return one is other or (one is not None and bool(np.array_equal(one, other)))
