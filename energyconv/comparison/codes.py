"""Diagnostic codes of `--verify` and `diff`."""

from energyconv.diagnostics import Code

NOT_VERIFIED = Code("not-verified", "The output, read back, is not shown to match the source.")
OPTIMUM_MOVED = Code("optimum-moved", "What `--allow-loss` dropped has changed the optimum.")
WEAK_CHECK = Code("weak-check", "There was no optimum to compare, so the check says little.")
