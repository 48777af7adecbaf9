"""The compiler: it evaluates each model once for all its nodes, into one labelled matrix."""

from energyconv.compile.compiler import compile_system
from energyconv.compile.problem import Block, Label, Problem

__all__ = ["Block", "Label", "Problem", "compile_system"]
