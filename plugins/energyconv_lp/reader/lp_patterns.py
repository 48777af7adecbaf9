"""The words of LP text, as parts of regular expressions.

A group that repeats possessively is always atomic, `(?>...)*+`. Before Python 3.11.5, any other
keeps the text that its last, failed attempt consumed.
"""

import re

from energyconv_lp.document.keywords import LP_SECTIONS

NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eE][+-]?[0-9]++)?+"
RELATION = r"(?:<=|=<|>=|=>|==|[<>=])"
_LETTER = r"[^\s+\-*^<>=:\[\]]"
# Square brackets belong to a name only in pairs, as in Gurobi's `flow[a,b]`.
NAME = rf"(?![0-9.,;]){_LETTER}(?>{_LETTER}++|\[[^\s\[\]^*]*+\])*+"
VALUE = rf"[+-]{{0,2}}+\s*+(?:{NUMBER}|(?i:infinity|inf)(?!{_LETTER}))"

_SECTIONS = "|".join(
    re.escape(words).replace(r"\ ", r"[ \t]+") for words in sorted(LP_SECTIONS, key=len)[::-1]
)
KEYWORD = rf"(?ai:(?:{_SECTIONS})(?!{_LETTER}|\[))"
