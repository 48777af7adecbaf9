"""Diagnostic codes of the SMS++ plugin."""

from energyconv.diagnostics import Code

BAD_FILE = Code("smspp-bad-file", "The file is not netCDF-4, is damaged, or has no SMS++ type.")
BAD_PATH = Code("smspp-bad-path", "An AbstractPath or a data mapping leads nowhere.")
BAD_SIZE = Code("smspp-bad-size", "A variable or a count does not fit its block's dimensions.")
BAD_VALUE = Code("smspp-bad-value", "A value has the wrong sign, range or type.")
GENERIC_FORM = Code("smspp-generic-form", "The model is written as an AbstractBlock, not as units.")
IGNORED = Code("smspp-ignored", "A variable, a group or a block takes no part in the model.")
INLINED = Code("smspp-inlined", "Blocks from other files are written into the one output file.")
INTERPRETED = Code("smspp-interpreted", "The file leaves something open, and one reading is taken.")
MISSING = Code("smspp-missing", "A required group, dimension or variable is absent.")
NOT_LINEAR = Code("smspp-not-linear", "The file is valid, and has no linear equivalent.")
RELEASE = Code("smspp-release", "The file needs UCBlock 0.10: older releases would misread it.")
RUN = Code("smspp-run", "The command with which SMS++ solves the output.")
SLOW_LOADING = Code("smspp-slow-loading", "SMS++ will take long to load so large an AbstractBlock.")
TOO_LARGE = Code("smspp-too-large", "The scenario tree of an SDDPBlock is too large to build.")
UNSUPPORTED = Code("smspp-unsupported", "energyconv has no equations for a class or a feature.")
