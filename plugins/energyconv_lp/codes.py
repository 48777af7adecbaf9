"""Diagnostic codes of LP and MPS."""

from energyconv.diagnostics import Code

FREE_ROWS = Code("lp-free-rows", "Rows with no finite side limit nothing, and are left out.")
RESTATED = Code("lp-restated", "Semi-continuous variables or SOS sets became binary variables.")
SYNTAX = Code("lp-syntax", "An LP or MPS file breaks the rules of its format.")
UNKNOWN_NAME = Code("lp-unknown-name", "An MPS file uses a row or a column that it lacks.")
UNSUPPORTED = Code(
    "lp-unsupported", "An LP or MPS file has more than linear rows, integers and quadratic costs."
)
