"""Diagnostic codes of the solve stage."""

from energyconv.diagnostics import Code

BAD_SOLUTION = Code("bad-solution", "A solution file is damaged, cut short or another model's.")
CONFLICT = Code("conflict", "A constraint or a bound is one of those that cannot all hold.")
COUPLED = Code("coupled-scenarios", "Scenarios depend on one another and cannot be solved apart.")
DOUBTFUL_DUALS = Code("doubtful-duals", "The duals in a solution file do not prove it optimal.")
INFEASIBLE = Code("infeasible", "No solution meets every constraint and bound.")
NO_DUALS = Code("no-duals", "A solver's duals do not fit its solution, and are left out.")
NO_OPTIMUM = Code("no-optimum", "The solver stopped before it proved an optimum.")
NO_RESULTS = Code("no-results", "The solve gave no values, so no results were written.")
NOT_CONVEX = Code("not-convex", "The quadratic objective is not convex, and is not solved.")
NUMERICS = Code("numerics", "A number is too small or too large for a solver to trust.")
OTHER_OBJECTIVE = Code("other-objective", "A solution file states another objective than is found.")
RELAXED = Code("relaxed", "An option made the solver ignore that variables are integers.")
RUNAWAY = Code("runaway", "A variable can move without end while the objective improves.")
UNBOUNDED = Code("unbounded", "The objective can improve without end.")
VIOLATED = Code("violated", "Another tool's values break a constraint or a bound of the model.")
WORKED_OUT = Code("worked-out", "Values that a solution file lacks were found by solving for them.")
