"""Diagnostic codes that the pipeline and every plugin share."""

from energyconv.diagnostics import Code

__all__ = ["APPROXIMATION", "BAD_OPTION", "CANNOT_HOLD", "LIMIT", "LOST", "PORTABILITY"]

APPROXIMATION = Code("approximation", "The output only approximates the model, or drops a limit.")
BAD_OPTION = Code("bad-option", "An option is unknown, or its value makes no sense.")
CANNOT_HOLD = Code("cannot-hold", "The target format has no form for a part of the model.")
FROZEN = Code("frozen", "An input went into a fixed number, and cannot be edited in the output.")
INTERNAL = Code("internal", "energyconv or a plugin failed in a way that is not the input's fault.")
LIMIT = Code("limit", "The input is past a stated limit, which `--limit` can raise.")
LOST = Code("lost", "Something that does not affect the optimum has no place in the output.")
NO_PROBLEM = Code("no-problem", "The input is valid but holds no optimisation problem.")
OBJECTIVE_SIGN = Code("objective-sign", "The target minimises, so the optimum changes sign.")
PLUGIN_FAILED = Code("plugin-failed", "An installed plugin could not be loaded.")
PORTABILITY = Code("portability", "The format's own tool would refuse or misread this.")
STRICT = Code("strict", "There are warnings, and `--strict` was given.")
UNKNOWN_FORMAT = Code("unknown-format", "No installed format recognises the file.")
