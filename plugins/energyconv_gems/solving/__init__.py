"""Solve a study in blocks, and write the simulation table."""
