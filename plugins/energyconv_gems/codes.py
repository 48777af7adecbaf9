"""Diagnostic codes of the GEMS plugin."""

from energyconv.diagnostics import Code

BAD_CONNECTION = Code("gems-bad-connection", "Two ports differ in type, or in who defines a field.")
BAD_DIMENSION = Code("gems-bad-dimension", "Something varies by step or scenario where it may not.")
BAD_EXPRESSION = Code("gems-bad-expression", "An expression holds what its place forbids.")
BAD_SCOPE = Code("gems-bad-scope", "The steps, scenarios or blocks to solve make no sense.")
BLOCK_MODE = Code("gems-block-mode", "The study is solved in blocks, so it is not one problem.")
DUPLICATE = Code("gems-duplicate-id", "Two things of one kind have the same id.")
HEURISTIC = Code("gems-heuristic", "A heuristic's integers are relaxed, and it is not run.")
HORIZON = Code("gems-horizon", "The horizon is not stated, or two files disagree on it.")
HYBRID = Code("gems-hybrid", "The system is connected to a legacy Antares study.")
MISSING = Code("gems-missing", "A required key, parameter value or file is absent.")
NAMING = Code("gems-naming", "An id is not made of lower-case letters, digits and underscores.")
NOT_LINEAR = Code("gems-not-linear", "An expression of the problem is not linear.")
PORT_TYPE_AS_PORT = Code("gems-port-type-as-port", "A port type is named where a port is meant.")
SCENARIO_BUILDER = Code("gems-scenario-builder", "The scenario builder is malformed or incomplete.")
SERIES_SHAPE = Code("gems-series-shape", "A data series has too few or too many rows or columns.")
SYNTAX = Code("gems-syntax", "An expression does not follow the grammar.")
TAXONOMY = Code("gems-taxonomy", "A model lacks something that its taxonomy category requires.")
UNKNOWN_KEY = Code("gems-unknown-key", "A key is misspelt, or is not part of the format.")
UNKNOWN_MODEL = Code("gems-unknown-model", "A library or a model is not there.")
UNKNOWN_NAME = Code("gems-unknown-name", "An id refers to nothing.")
