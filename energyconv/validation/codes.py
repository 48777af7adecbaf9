"""Diagnostic codes of validation."""

from energyconv.diagnostics import Code

CROSSED_BOUNDS = Code("crossed-bounds", "A lower bound is above its upper bound.")
EXTREME_COEFFICIENT = Code(
    "extreme-coefficient", "A coefficient is so small or large that a solver may drop or refuse it."
)
FALSE_CONSTRAINT = Code("false-constraint", "A constraint has no variables left, and is false.")
NO_MODELS = Code("no-models", "The given folders hold no model.")
PART_OF_MODEL = Code("part-of-model", "A file is checked only as a part of the model that uses it.")
SCHEMA = Code("schema", "A YAML file does not follow the JSON Schema of its format.")
SCHEMA_KEY = Code("schema-key", "A YAML file has a key that its format's JSON Schema lacks.")
UNCONNECTED_PORT = Code("unconnected-port", "A port takes part in no connection.")
UNUSED_PARAMETER = Code("unused-parameter", "No equation reads a parameter.")
