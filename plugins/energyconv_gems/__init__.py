"""GEMS: studies, system files and model libraries, as GemsPy and Antares modeler read them."""

from pathlib import Path

from energyconv.plugin import Feature, Format, Option, SolutionFile, hookimpl

GEMS = Format(
    name="gems",
    title="GEMS study, system file or model library",
    sniffer="energyconv_gems.sniff:sniff",
    reader="energyconv_gems.reader:read",
    writer="energyconv_gems.writer:write",
    suffixes=("",),
    holds=frozenset(
        (
            Feature.ANY_PROBLEM,
            Feature.EQUATIONS,
            Feature.COMPONENTS,
            Feature.INTEGERS,
            Feature.SCENARIOS,
            Feature.LIBRARY,
            Feature.DESCRIPTIONS,
            Feature.OUTPUTS,
            Feature.TIMESTAMPS,
        )
    ),
    fidelity="A study with a component for each node, and a model for each set of equations.",
    options=(
        Option(
            "library",
            "A GEMS library file, or a folder of them, to use with a system file.",
            Path,
            multiple=True,
            metavar="PATH",
        ),
        Option("series", "The folder that holds a GEMS system's data series.", Path, metavar="DIR"),
        Option(
            "dialect",
            "The GEMS to write: portable (the default), or antares, which keeps the operator ^.",
            metavar="NAME",
            stage="write",
        ),
    ),
    schemas={
        f"gems-{name}": f"energyconv_schemas:gems-{name}.json"
        for name in ("library", "system", "config", "parameters")
    },
    results={"gems": "energyconv_gems.solving.results:write_simulation_table"},
    block_solver="energyconv_gems.solving.blocks:solve_in_blocks",
    solutions=(
        SolutionFile(
            title="a GEMS simulation table",
            sniffer="energyconv_gems.solving.solutions:sniff",
            reader="energyconv_gems.solving.solutions:read",
        ),
    ),
    codes="energyconv_gems.codes",
)


@hookimpl
def energyconv_formats() -> list[Format]:
    return [GEMS]
