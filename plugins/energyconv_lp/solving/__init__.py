"""Read the solution files of solvers, for a model that was written as LP or MPS."""
