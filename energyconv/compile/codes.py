"""Diagnostic codes of the compiler."""

from energyconv.diagnostics import Code

BAD_DATA = Code("bad-data", "A node's value is missing, or has a shape that its model forbids.")
BAD_MODEL = Code("bad-model", "An equation refers to something that is not there.")
NOT_A_NUMBER = Code("not-a-number", "A coefficient, side, bound or index is undefined.")
NOT_LINEAR = Code("not-linear", "An expression is not linear in the variables.")
