"""GBOML, the Graph-Based Optimization Modeling Language."""

from energyconv.plugin import Feature, Format, SolutionFile, hookimpl

GBOML = Format(
    name="gboml",
    title="GBOML model or file of blocks",
    sniffer="energyconv_gboml.sniff:sniff",
    reader="energyconv_gboml.reader:read",
    writer="energyconv_gboml.writer:write",
    suffixes=(".gboml",),
    holds=frozenset(
        {
            Feature.ANY_PROBLEM,
            Feature.EQUATIONS,
            Feature.COMPONENTS,
            Feature.INTEGERS,
            Feature.LIBRARY,
            Feature.DESCRIPTIONS,
        }
    ),
    fidelity="A node for each component and a hyperedge for each coupling, with equations over t; "
    "scenarios become copies, and a maximisation is negated.",
    results={
        "gboml-json": "energyconv_gboml.solving.results:write_json",
        "gboml-csv": "energyconv_gboml.solving.results:write_rows",
        "gboml-column-csv": "energyconv_gboml.solving.results:write_columns",
    },
    solutions=(
        SolutionFile(
            title="gboml's JSON",
            sniffer="energyconv_gboml.solving.solutions:sniff",
            reader="energyconv_gboml.solving.solutions:read",
        ),
    ),
    codes="energyconv_gboml.codes",
)


@hookimpl
def energyconv_formats() -> list[Format]:
    return [GBOML]
