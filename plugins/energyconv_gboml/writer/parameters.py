"""Write the parameters of each block, by their formulas where those are still true."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from energyconv.ir import Expr, System, Value
from energyconv.ir import expressions as ex
from energyconv.writing import WriteContext
from energyconv_gboml.document.layout import GLOBAL, HORIZON, Qualified, SourceParameter, layout_of
from energyconv_gboml.writer.blocks import BlockText
from energyconv_gboml.writer.cases import DerivedParameter
from energyconv_gboml.writer.elements import ElementCases
from energyconv_gboml.writer.printer import describe
from energyconv_gboml.writer.spelling import identifier
from energyconv_gboml.writer.values import ValueWriter


class ParameterWriter:
    """A hyperedge cannot read a node's parameter, so one that several blocks use is a global."""

    def __init__(
        self, system: System, context: WriteContext, derived: Mapping[str, DerivedParameter]
    ) -> None:
        self._system, self._renamed, self._derived = system, context.report.renamed, derived
        self._values = ValueWriter(context.output)
        self._users: dict[Qualified, set[BlockText]] = {}
        self._shared: dict[Qualified, str] = {}
        self._computed: set[tuple[BlockText, str]] = set()
        self._formulas: set[Qualified] = set()
        layout = layout_of(system)
        # What a GBOML source defined, and has been written under the same name with the same value.
        self._intact: dict[Qualified, Value | None] = {}
        if layout.steps == system.horizon.steps:
            self._intact[HORIZON] = None
        self.globals = BlockText(False, GLOBAL)
        for name, source in layout.parameters.items():
            self._restore(self.globals, (GLOBAL, name), source, source.value, True)

    def note_use(self, key: Qualified, block: BlockText) -> None:
        self._users.setdefault(key, set()).add(block)

    def is_computed(self, block: BlockText, expr: Expr) -> bool:
        """Might gboml hold this parameter as a float, whole though it is?"""
        if not isinstance(expr, ex.ParameterRef):
            return False
        return (block, block.names[expr]) in self._computed

    def write_own(self, block: BlockText, cases: ElementCases, keeps_name: bool) -> None:
        """Define an element's parameters in its main block, but for those that only others use."""
        self._write_source(block, cases, keeps_name)
        for name in cases.element.model.parameter:
            if block in self._users.get((cases.element.name, name), (block,)):
                self.require(block, ex.ParameterRef(name), cases)

    def require(self, block: BlockText, reference: ex.ParameterRef, cases: ElementCases) -> None:
        if reference in block.names:
            return
        if reference.name in self._derived:
            self._write_derived(block, reference, cases.element.name)
        else:
            self._write_plain(block, reference, cases)

    def _write_source(self, block: BlockText, cases: ElementCases, keeps_name: bool) -> None:
        """Write what a GBOML source defined in the block, and refer to what it took from others."""
        path, layout = cases.element.name, layout_of(cases.element)
        used = {source: name for name, source in layout.sources.items() if name in cases.values}
        for name, source in layout.parameters.items():
            in_model = used.get((path, name))
            value = cases.values[in_model] if in_model else source.value
            written = self._restore(block, (path, name), source, value, keeps_name)
            if in_model:
                block.names[ex.ParameterRef(in_model)] = written
        for (owner, name), in_model in used.items():
            if owner != path and _same(self._intact.get((owner, name)), cases.values[in_model]):
                text = refer_outwards(block, owner, name, in_model)
                if (owner, name) in self._formulas:
                    self._computed.add((block, text))

    def _restore(
        self,
        block: BlockText,
        key: Qualified,
        source: SourceParameter,
        value: Value | None,
        keeps_name: bool,
    ) -> str:
        """Define a parameter of the source, and return the name that it got."""
        assert value is not None
        _, wanted = key
        name, formula = block.namer.claim(wanted), None
        if _same(source.value, value):
            if all(read in self._intact for read in source.reads):
                formula = source.formula
            if keeps_name and name == wanted:
                self._intact[key] = value
        if name != wanted:
            self._renamed[".".join(key)] = name
        if formula:
            self._formulas.add(key)
            self._computed.add((block, name))
        block.define(name, formula or self._values.text(value, "_".join(key)), source.comment)
        return name

    def _write_plain(
        self, block: BlockText, reference: ex.ParameterRef, cases: ElementCases
    ) -> None:
        key = owner, name = cases.origin(reference.name)
        is_own = owner == cases.element.name
        written = block.names[reference] = block.namer.claim(name if is_own else f"{owner}_{name}")
        if is_own and written != name:
            self._renamed[f"{owner}.{name}"] = written
        text = self._values.text(cases.values[reference.name], f"{owner}_{name}")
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


def refer_outwards(block: BlockText, owner: str, name: str, in_model: str) -> str:
    """Let a model's parameter stand for a global or an ancestor's, and return how it is spelt."""
    if owner == GLOBAL:
        text = f"{GLOBAL}.{identifier(name)}"
    else:
        # gboml 0.1.10 does not find an ancestor's parameter in an index or a sum.
        text = block.namer.claim(in_model)
        block.define(text, f"{identifier(owner.rpartition('.')[2])}.{identifier(name)}")
    block.names[ex.ParameterRef(in_model)] = text
    return text


def _same(one: Value | None, other: Value) -> bool:
    return one is other or (one is not None and bool(np.array_equal(one, other)))
