"""Whether two models are the same problem, and if not, where they differ."""
