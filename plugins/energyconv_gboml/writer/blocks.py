"""The text of one `#NODE` or `#HYPEREDGE`."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import NamedTuple

from energyconv.ir import Domain, Expr, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import contains, negate
from energyconv.passes.names import Namer
from energyconv_gboml.document.layout import GLOBAL, Style
from energyconv_gboml.writer.cases import DUMMY, Case, Name, NamedCase
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import comment_lines, identifier, is_bare, statement


class ParameterText(NamedTuple):
    name: str
    text: str
    comment: str
    is_formula: bool


@dataclass(eq=False)
class BlockText:
    """`names` spells each reference of the block's cases. `namer` hands out its local names.

    `frozen` names the inputs that it does not offer. With `imported`, the rest of an import's
    header, only its parameters are written.
    """

    is_node: bool
    name: str
    description: str = ""
    enclosing: tuple[str, ...] = ()
    names: dict[Name, str] = field(default_factory=dict)
    parameters: list[ParameterText] = field(default_factory=list)
    children: list[BlockText] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)
    objectives: list[str] = field(default_factory=list)
    frozen: list[str] = field(default_factory=list)
    imported: str = ""

    def __post_init__(self) -> None:
        # To gboml 0.1.10, a parameter hides an enclosing node of the same name.
        self.namer = Namer(identifier, self.enclosing)
        self._counters: dict[str, str] = {}
        self._numbers: Counter[str] = Counter()

    def define(self, name: str, text: str, comment: str, is_formula: bool) -> None:
        self.parameters.append(ParameterText(name, text, comment, is_formula))

    def numbered(self, word: str) -> str:
        """Return a short name, for a parameter that formulas repeat: `min_1`, `min_2`..."""
        self._numbers[word] += 1
        return self.namer.claim(f"{word}_{self._numbers[word]}")

    def formula(self, expr: Expr, name: Callable[[Name], str]) -> str:
        counter = (
            self._counter("ihm", (self.name, *self.enclosing)) if contains(expr, ex.Sum) else ""
        )
        return Printer(name, ("", counter)).text(expr)

    def declare(
        self,
        variable: Variable,
        external: bool,
        length: Expr | None = None,
        alias: str | None = None,
    ) -> None:
        """`length` is that of a vector that is not a series, and `alias` what follows `<-`."""

        def qualified(reference: Name) -> str:
            """gboml 0.1.10 finds no bare parameter after `<-`."""
            name = self.names[reference]
            return f"{self.name}.{name}" if is_bare(name) else name

        def size(name: Callable[[Name], str]) -> str:
            if variable.shape is Shape.SCALAR:
                return ""
            return f"[{Printer(name).text(length)}]" if length else "[T]"

        text = self.names[ex.VariableRef(variable.name)] + size(self.names.__getitem__)
        text += f" <- {alias}{size(qualified)}" if alias else ""
        kind = "" if variable.domain is Domain.CONTINUOUS else f" {variable.domain}"
        visibility = "external" if external else "internal"
        self.variables += statement(f"{visibility}{kind}: {text}", variable.description)

    def dummy_variable(self) -> str:
        """Return the name of a variable that is fixed at 0."""
        reference = ex.VariableRef(DUMMY)
        if reference not in self.names:
            self.names[reference] = name = self.namer.claim("zero")
            self.declare(
                Variable(DUMMY, Shape.SCALAR, description="GBOML needs a variable here"), False
            )
            self.constraints += statement(f"{name} == 0")
        return self.names[reference]

    def add_statements(
        self, cases: list[NamedCase], style: Style, maximise: bool, block_names: Container[str]
    ) -> dict[str, str]:
        """Add constraints and objectives, once all their references have names.

        Return the new names of the statements whose own are not legal.
        """
        is_anchored = any(ex.VariableRef(DUMMY) in each.case.references for each in cases)
        if self.is_node and (is_anchored or not self.variables):
            self.dummy_variable()
        counters = (self._counter("kjn", block_names), self._counter("ihm", block_names))
        printer = Printer(self.names.__getitem__, counters, None if self.is_node else self.name)
        namers = {"constraint": Namer(identifier), "objective": Namer(identifier)}
        renamed = {}
        for name, source, description, is_first, case in cases:
            kind = "objective" if case.kind == "min" else "constraint"
            comment = style.comments.get((kind, source), description) if is_first else ""
            label = ""
            if name:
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
        if self.imported:
            header += f" = import {self.imported}{' with' if self.parameters else ';'}"
            return [*self.comment(), header, *self.parameter_lines()]
        lines = [*self.comment(), header, *section("#PARAMETERS", self.parameter_lines())]
        for child in self.children:
            lines += ["", *(f"    {line}" if line else "" for line in child.lines())]
        if self.children:
            lines.append("")
        lines += section("#VARIABLES", self.variables)
        lines += section("#CONSTRAINTS", self.constraints)
        return lines + section("#OBJECTIVES", self.objectives)

    def comment(self) -> list[str]:
        what = "Frozen globals" if self.name == GLOBAL else "Frozen"
        note = f"{what}, so change these in the source: {', '.join(self.frozen)}"
        return comment_lines(self.description) + (comment_lines(note) if self.frozen else [])

    def parameter_lines(self) -> list[str]:
        texts = (statement(f"{each.name} = {each.text}", each.comment) for each in self.parameters)
        return [line for lines in texts for line in lines]

    def _counter(self, letters: str, block_names: Container[str]) -> str:
        """Return the first of the letters that is free, or else one with a number."""
        known = self._counters.get(letters)
        if known is None or known in block_names:
            free = (
                each
                for each in letters
                if each not in block_names and self.namer.claim(each) == each
            )
            numbered = (self.namer.claim(letters[0]) for _ in itertools.count())
            names = itertools.chain(free, (name for name in numbered if name not in block_names))
            self._counters[letters] = next(names)
        return self._counters[letters]

    def _constraint(self, case: Case, printer: Printer) -> str:
        key = (printer.counters, printer.owner, *map(self.names.__getitem__, case.references))
        if key not in case.texts:
            case.texts[key] = printer.constraint(case)
        return case.texts[key]


def section(word: str, lines: list[str]) -> list[str]:
    return [word, *lines] if lines else []
