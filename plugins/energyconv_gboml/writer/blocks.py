"""The text of one `#NODE` or `#HYPEREDGE`."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable
from dataclasses import dataclass, field

from energyconv.ir import Domain
from energyconv.ir import expressions as ex
from energyconv.ir.walk import negate
from energyconv.passes.names import Namer
from energyconv_gboml.document.layout import Style
from energyconv_gboml.writer.cases import DUMMY, Case, NamedCase, Reference
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import comment_lines, identifier, statement


@dataclass(eq=False)
class BlockText:
    """`names` spells each reference of the block's cases. `namer` hands out its local names."""

    is_node: bool
    name: str
    description: str = ""
    enclosing: tuple[str, ...] = ()
    names: dict[Reference, str] = field(default_factory=dict)
    parameters: list[str] = field(default_factory=list)
    children: list[BlockText] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)
    objectives: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # To gboml 0.1.10, a parameter hides an enclosing node of the same name.
        self.namer = Namer(identifier, self.enclosing)

    def define(self, name: str, text: str, comment: str = "") -> None:
        self.parameters += statement(f"{name} = {text}", comment)

    def declare(self, text: str, external: bool, domain: Domain, comment: str = "") -> None:
        kind = "" if domain is Domain.CONTINUOUS else f" {domain}"
        visibility = "external" if external else "internal"
        self.variables += statement(f"{visibility}{kind}: {text}", comment)

    def dummy_variable(self) -> str:
        """Return the name of a variable that is fixed at 0."""
        reference = ex.VariableRef(DUMMY)
        if reference not in self.names:
            self.names[reference] = name = self.namer.claim("zero")
            self.declare(name, False, Domain.CONTINUOUS, "GBOML needs a variable here")
            self.constraints += statement(f"{name} == 0")
        return self.names[reference]

    def add_statements(
        self, cases: Iterable[NamedCase], style: Style, maximise: bool, block_names: Container[str]
    ) -> dict[str, str]:
        """Add constraints and objectives, once all their references have names.

        Return the new names of the statements whose own are not legal.
        """
        counters = (self._counter("kjn", block_names), self._counter("ihm", block_names))
        printer = Printer(self.names.__getitem__, counters, None if self.is_node else self.name)
        namers = {"constraint": Namer(identifier), "objective": Namer(identifier)}
        renamed = {}
        for name, source, description, is_first, case in cases:
            kind = "objective" if case.kind == "min" else "constraint"
            comment = style.comments.get((kind, source), description) if is_first else ""
            label = ""
            if name and (kind == "constraint" or source not in style.unnamed):
                label = namers[kind].claim(name)
                if identifier(source) != source:
                    renamed[source] = identifier(source)
            if kind == "constraint":
                text = self._constraint(case, printer)
                self.constraints += statement(f"{label}: {text}" if label else text, comment)
            else:
                was_max = source in style.maximised
                term = negate(case.sides[0]) if was_max else case.sides[0]
                head = f"{'max' if was_max != maximise else 'min'} {label}".rstrip()
                self.objectives += statement(f"{head}: {printer.objective(term, case)}", comment)
        return renamed

    def lines(self) -> list[str]:
        header = f"#{'NODE' if self.is_node else 'HYPEREDGE'} {self.name}"
        lines = [*comment_lines(self.description), header]
        lines += section("#PARAMETERS", self.parameters)
        for child in self.children:
            lines += ["", *(f"    {line}" if line else "" for line in child.lines())]
        if self.children:
            lines.append("")
        lines += section("#VARIABLES", self.variables)
        lines += section("#CONSTRAINTS", self.constraints)
        return lines + section("#OBJECTIVES", self.objectives)

    def _counter(self, letters: str, block_names: Container[str]) -> str:
        """Return the first of the letters that is free, or else one with a number."""
        for letter in letters:
            if letter not in block_names and self.namer.claim(letter) == letter:
                return letter
        names = (self.namer.claim(letters[0]) for _ in itertools.count())
        return next(name for name in names if name not in block_names)

    def _constraint(self, case: Case, printer: Printer) -> str:
        key = (printer.counters, printer.owner, *map(self.names.__getitem__, case.references))
        if key not in case.texts:
            case.texts[key] = printer.constraint(case)
        return case.texts[key]


def section(word: str, lines: list[str]) -> list[str]:
    return [word, *lines] if lines else []
