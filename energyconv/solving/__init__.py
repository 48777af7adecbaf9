"""The solve stage: a Problem goes to HiGHS or to linopy, and comes back as a Solution."""
