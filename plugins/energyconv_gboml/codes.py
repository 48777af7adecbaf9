"""Diagnostic codes of the GBOML plugin."""

from energyconv.diagnostics import Code

BAD_ALIAS = Code("gboml-bad-alias", "The two sides of `<-` cannot be the same variable.")
BAD_IMPORT = Code("gboml-bad-import", "An import names nothing, or leads back to itself.")
BAD_INDEX = Code("gboml-bad-index", "A vector lacks an index, a scalar has one, or none is valid.")
BAD_NAME = Code("gboml-bad-name", "A name is reserved, or is declared twice.")
BAD_VALUE = Code("gboml-bad-value", "A parameter, length, range or horizon has no usable value.")
DROPPED_ROWS = Code("gboml-dropped-rows", "Rows or cost terms vanish, most likely by mistake.")
INCOMPLETE = Code("gboml-incomplete", "A file has no horizon, no node, or names that it lacks.")
NOT_LINEAR = Code("gboml-not-linear", "An expression is not linear in the variables.")
ROUNDED = Code("gboml-rounded", "The horizon or the end of a range is not a whole number.")
SERIES_START = Code("gboml-series-start", "`--steps A:B` cannot tell if a vector is a series.")
SYNTAX = Code("gboml-syntax", "The text does not follow the grammar of GBOML.")
UNKNOWN_NAME = Code("gboml-unknown-name", "A name is not declared, or is not visible here.")
UNUSED = Code("gboml-unused", "A parameter or a named expression has no effect.")
