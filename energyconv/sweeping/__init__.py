"""Solve one model for many values of its inputs."""
