"""Cut a section into tokens, and find the comments that describe its statements."""

from __future__ import annotations

import re
from collections.abc import Iterable

from energyconv.diagnostics import suggest
from energyconv_gboml import codes
from energyconv_gboml.document.source import Finding, Origin, StatementError, unportable
from energyconv_gboml.document.tree import KEYWORDS

END = ""
_TOKEN = re.compile(
    r"""[^\W\d][\w$]* | (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?
    | //.* | "[^"\n]*" | \*\* | <- | [<>=!]= | \S""",
    re.VERBOSE,
)
_DISABLED_CODE = re.compile(r"#[A-Z]{4}|[^/]*[=:][^/]*;\s*(//|$)|[\W_]*$")
_LONGEST_CODE = 500
"""How much of a line `_DISABLED_CODE` sees, since its time grows with the square of that."""


class Tokens:
    """A cursor over the tokens of one section. `findings` gathers what there is to say."""

    def __init__(self, text: str, origin: Origin) -> None:
        self.text, self.origin = text, origin
        matches = list(_TOKEN.finditer(text))
        if "//" in text:
            matches = [match for match in matches if not match[0].startswith("//")]
        self.words = [match[0] for match in matches]
        self.starts = [match.start() for match in matches]
        self.words += (END, END)
        self.starts += (matches[-1].end() if matches else 0,) * 2
        self.position = 0
        self.word = self.words[0]
        self.findings: list[Finding] = []

    @property
    def at(self) -> int:
        return self.starts[self.position]

    @property
    def following(self) -> str:
        return self.words[self.position + 1]

    def advance(self) -> str:
        """Move on, and return the token that was passed."""
        word = self.word
        if word:
            self.position += 1
            self.word = self.words[self.position]
        return word

    def accept(self, word: str) -> bool:
        return self.word == word and bool(self.advance())

    def expect(self, *words: str) -> str:
        if self.word in words:
            return self.advance()
        wanted = " or ".join(f"'{word}'" for word in words)
        raise self.unexpected(wanted, suggest(self.word, filter(str.isalpha, words)))

    def name(self, what: str = "a name") -> str:
        word = self.word
        if word in KEYWORDS:
            raise self.unexpected(what, f"'{word}' is a keyword of GBOML")
        if not word[:1].isalpha() and word[:1] != "_":
            raise self.unexpected(what)
        if not word.isascii():
            self.findings.append(unportable(f"allows only ASCII letters in '{word}'", self.at))
        return self.advance()

    def unexpected(self, wanted: str, hint: str | None = None) -> StatementError:
        found = f"'{self.word[:40]}'" if self.word else "the end of the section"
        if self.word == "<-":
            hint = "'<-' is one token; for a comparison, write '< -'"
        elif self.word == "#" or (self.word, self.following) == ("/", "*"):
            hint = "a comment starts with '//'"
        return StatementError(codes.SYNTAX, f"expected {wanted}, found {found}", self.at, hint)

    def end_of(self, position: int) -> int:
        return self.starts[position] + len(self.words[position]) if position >= 0 else 0

    def comment(self, first: int) -> str:
        """Return the comments above, and just after, the tokens from `first` to here."""
        above = self.text[self.end_of(first - 1) : self.starts[first]]
        after = self.text[self.end_of(self.position - 1) : self.at if self.word else None]
        return prose([*comment_lines_at_end(above), after.partition("\n")[0]])


def comment_lines_at_end(text: str, past_blanks: bool = True) -> list[str]:
    """Return the whole lines of comment that stand above the text's last line."""
    lines = text.split("\n")[1:-1]
    count = len(lines)
    while count and lines[count - 1].lstrip()[:2] in ("//", "" if past_blanks else "//"):
        count -= 1
    return lines[count:]


def prose(lines: Iterable[str]) -> str:
    """Join comment lines, leaving out rulers and code that was commented out."""
    texts = (line.strip().lstrip("/").strip() for line in lines)
    return "\n".join(text for text in texts if not _DISABLED_CODE.match(text[:_LONGEST_CODE]))
