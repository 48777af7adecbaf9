"""Parse the statements of a section, going on after each error."""

from __future__ import annotations

import re
from collections.abc import Callable

from energyconv_gboml import codes
from energyconv_gboml.document.expression_parser import ExpressionParser
from energyconv_gboml.document.source import Finding, StatementError, unportable
from energyconv_gboml.document.tokens import END
from energyconv_gboml.document.tree import (
    Change,
    DataFile,
    Definition,
    Entries,
    Equation,
    Expr,
    S,
    Variable,
)

_DOMAINS = ("continuous", "integer", "binary")
_ROLES = ("state", "action", "sizing", "auxiliary")
_PORTABLE_FILE = re.compile(r"[A-Za-z0-9_./:\\]+")


class StatementParser(ExpressionParser):
    def statements(self, parse: Callable[[StatementParser], S]) -> tuple[S, ...]:
        found = []
        commented = "//" in self.text
        while self.word != END:
            first = self.position
            try:
                statement = parse(self)
                self._end_statement()
            except StatementError as error:
                self.findings.append(error.finding)
                while self.advance() not in (";", END):
                    pass
                continue
            statement.comment = self.comment(first) if commented else ""
            found.append(statement)
        return tuple(found)

    def definition(self) -> Definition:
        at, name = self.at, self.name("the name of a parameter")
        self.expect("=")
        first = self.position
        formula: Expr | Entries | DataFile
        if self.accept("import"):
            formula = self.file()
        elif self.accept("{"):
            entries = [self.arithmetic()]
            while self.expect(",", "}") == ",":
                entries.append(self.arithmetic())
            formula = Entries(self.starts[first], tuple(entries))
        else:
            formula = self.arithmetic()
        return Definition(at, name, formula)

    def variable(self) -> Variable:
        external = self.expect("internal", "external") == "external"
        domain = self.advance() if self.word in _DOMAINS else "continuous"
        if self.word in _ROLES:
            self.advance()
        self.expect(":")
        at, name, length = self.at, self.name("the name of a variable"), self.index()
        alias = self.reference() if self.accept("<-") else None
        if alias and not alias.owner:
            raise StatementError(codes.SYNTAX, "expected Child.variable after '<-'", alias.at)
        return Variable(at, name, external, domain, length, alias)

    def constraint(self) -> Equation:
        at, name = self.at, ""
        if self.following == ":":
            name = self.name("the name of a constraint")
            self.advance()
        left, relation = self.arithmetic(), self.expect("==", "<=", ">=")
        return self._equation(at, name, relation, (left, self.arithmetic()))

    def objective(self) -> Equation:
        at, sense = self.at, self.expect("min", "max")
        name = "" if self.word == ":" else self.name("':' or the name of an objective")
        self.expect(":")
        return self._equation(at, name, sense, (self.arithmetic(),))

    def change(self) -> Definition | Change:
        """Parse an item after `with`."""
        if self.following == "=":
            return self.definition()
        at, name = self.at, self.name()
        word = self.expect("=", "internal", "external", "<-")
        return Change(at, name, self.name("the name of a node") if word == "<-" else word)

    def file(self) -> DataFile:
        if len(self.word) < 3 or self.word[0] != '"':
            raise self.unexpected("a file name in double quotes")
        file = DataFile(self.at, self.advance()[1:-1])
        if not _PORTABLE_FILE.fullmatch(file.name):
            hint = "it allows letters, digits and _ . / only"
            self.findings.append(unportable(f"refuses the file name '{file.name}'", file.at, hint))
        elif "\\" in file.name:
            fault = "follows a path with backslashes on Windows only"
            self.findings.append(unportable(fault, file.at, "write '/'"))
        return file

    def _equation(self, at: int, name: str, kind: str, sides: tuple[Expr, ...]) -> Equation:
        loop = self.loop() if self.word == "for" else None
        return Equation(at, name, kind, sides, loop, self.where())

    def _end_statement(self) -> None:
        if self.accept(";"):
            return
        end = self.end_of(self.position - 1)
        if self.word != END and "\n" not in self.text[end : self.at]:
            raise self.unexpected("';'")
        # What starts on the next line is most likely the next statement, so it is not skipped.
        self.findings.append(Finding(codes.SYNTAX, "a ';' is missing", end))
