"""Diagnostic codes of the transforms."""

from energyconv.diagnostics import Code

BAD_RESULTS = Code("bad-results", "The results for `--fix` are no table, or are another model's.")
BAD_SELECTION = Code("bad-selection", "`--steps` or `--scenarios` asks for what the model lacks.")
BAD_SETTING = Code("bad-setting", "`--set` names no parameter, or its value does not fit.")
IDLE_SETTING = Code("idle-setting", "`--set` changes a parameter that no equation reads.")
DOUBTFUL_STEPS = Code("doubtful-steps", "An equation may mean something else after `--steps`.")
LEFT_FREE = Code("left-free", "The results for `--fix` lack a size of the model.")
TOTAL_AS_SIZE = Code("total-as-size", "A variable that is treated as a size is a sum over time.")
