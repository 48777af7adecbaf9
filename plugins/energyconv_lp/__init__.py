"""LP and MPS: any problem as one matrix, in the form that solvers read alike.

A caller that embeds these texts can pass the option `narrow=True` to a reader or a writer, for
the narrower dialects of SMS++.
"""

from energyconv.plugin import Feature, Format, SolutionFile, hookimpl

_HOLDS = frozenset({Feature.ANY_PROBLEM, Feature.INTEGERS, Feature.QUADRATIC})
_SOLUTIONS = SolutionFile(
    title="the solution files of HiGHS, SCIP, CBC, GLPK, Gurobi and CPLEX",
    sniffer="energyconv_lp.sniff:sniff_solution",
    reader="energyconv_lp.solving.solutions:read",
    any_model=True,
)

LP = Format(
    name="lp",
    title="LP (CPLEX style)",
    sniffer="energyconv_lp.sniff:sniff_lp",
    reader="energyconv_lp.reader.lp:read",
    writer="energyconv_lp.writer.lp:write",
    suffixes=(".lp", ".lp.gz"),
    holds=_HOLDS,
    forms=("generic",),
    fidelity="The exact matrix, with names that lead back to node, variable, step and scenario.",
    solutions=(_SOLUTIONS,),
    codes="energyconv_lp.codes",
)

MPS = Format(
    name="mps",
    title="MPS",
    sniffer="energyconv_lp.sniff:sniff_mps",
    reader="energyconv_lp.reader.mps:read",
    writer="energyconv_lp.writer.mps:write",
    suffixes=(".mps", ".mps.gz"),
    holds=_HOLDS,
    forms=("generic",),
    fidelity="The exact matrix, named as in LP; a maximisation is negated.",
    solutions=(_SOLUTIONS,),
    codes="energyconv_lp.codes",
)


@hookimpl
def energyconv_formats() -> list[Format]:
    return [LP, MPS]
