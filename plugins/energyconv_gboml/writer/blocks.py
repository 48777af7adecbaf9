"""The text of one `#NODE` or `#HYPEREDGE`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field

from energyconv.ir import Domain
from energyconv.ir import expressions as ex
from energyconv.ir.walk import negate
from energyconv.passes.names import Namer
from energyconv_gboml.document.layout import Style
from energyconv_gboml.writer.algebra import with_scaled_entries
from energyconv_gboml.writer.cases import ANCHOR, Item
from energyconv_gboml.writer.printer import Printer
from energyconv_gboml.writer.spelling import comment_lines, identifier, statement

Reference = ex.ParameterRef | ex.VariableRef


@dataclass(eq=False)
class BlockText:
    """`names` spells each reference of the block's cases. `namer` hands out its local names."""

    is_node: bool
    name: str
    description: str = ""
    namer: Namer = field(default_factory=lambda: Namer(identifier))
    names: dict[Reference, str] = field(default_factory=dict)
    parameters: list[str] = field(default_factory=list)
    children: list[BlockText] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)
    objectives: list[str] = field(default_factory=list)

    def define(self, name: str, text: str, comment: str = "") -> None:
        self.parameters += statement(f"{name} = {text}", comment)

    def declare(self, text: str, external: bool, domain: Domain, comment: str = "") -> None:
        kind = "" if domain is Domain.CONTINUOUS else f" {domain}"
        self.variables += statement(
            f"{'external' if external else 'internal'}{kind}: {text}", comment
        )

    def anchor(self, comment: str = "GBOML needs a variable here") -> str:
        """Return the name of a variable that is fixed at 0."""
        reference = ex.VariableRef(ANCHOR)
        if reference not in self.names:
            self.names[reference] = name = self.namer.claim("zero")
            self.declare(name, False, Domain.CONTINUOUS, comment)
            self.constraints += statement(f"{name} == 0")
        return self.names[reference]

    def state(
        self,
        items: Iterable[Item],
        style: Style,
        maximise: bool,
        block_names: Container[str],
        renamed: Callable[[str, str], None],
    ) -> None:
        """Add constraints and objectives, once all their references have names."""
        names = (self._counter("kjn", block_names), self._counter("ihm", block_names))
        printer = Printer(self.names.__getitem__, names, None if self.is_node else self.name)
        namers = {"constraint": Namer(identifier), "objective": Namer(identifier)}
        for item in items:
            case, section = item.case, "objective" if item.case.kind == "min" else "constraint"
            comment = (
                style.comments.get((section, item.source), item.description)
                if item.is_first
                else ""
            )
            label = ""
            if item.name and item.source not in style.unnamed:
                label = namers[section].claim(item.name)
                if identifier(item.source) != item.source:
                    renamed(item.source, identifier(item.source))
            if section == "constraint":
                text = self._text(item, printer)
                self.constraints += statement(f"{label}: {text}" if label else text, comment)
                continue
            was_max = item.source in style.maximised
            term = negate(case.sides[0]) if was_max else case.sides[0]
            head = f"{'max' if was_max != maximise else 'min'} {label}".rstrip()
            text = printer.text(with_scaled_entries(term)) + printer.selectors(
                case.over, case.where
            )
            self.objectives += statement(f"{head}: {text}", comment)

    def lines(self) -> list[str]:
        lines = [
            *comment_lines(self.description),
            f"#{'NODE' if self.is_node else 'HYPEREDGE'} {self.name}",
        ]
        lines += section("#PARAMETERS", self.parameters)
        for child in self.children:
            lines += ["", *(f"    {line}" if line else "" for line in child.lines())]
        lines += [""] * bool(self.children) + section("#VARIABLES", self.variables)
        return (
            lines
            + section("#CONSTRAINTS", self.constraints)
            + section("#OBJECTIVES", self.objectives)
        )

    def _counter(self, letters: str, block_names: Container[str]) -> str:
        """Return the first of the letters that is free, or else one with a number."""
        for letter in letters:
            if letter not in block_names and self.namer.claim(letter) == letter:
                return letter
        names = (self.namer.claim(letters[0]) for _ in itertools.count())
        return next(name for name in names if name not in block_names)

    def _text(self, item: Item, printer: Printer) -> str:
        case = item.case
        key = (printer.counters, printer.owner, *map(self.names.__getitem__, case.references))
        if key not in case.texts:
            case.texts[key] = printer.constraint(case)
        return case.texts[key]


def section(word: str, lines: list[str]) -> list[str]:
    return [word, *lines] if lines else []
