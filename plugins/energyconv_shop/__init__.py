"""SHOP: the hydropower scheduling cases of SINTEF's Short-term Hydro Optimization Program."""

from pathlib import Path

from energyconv.plugin import Feature, Format, Option, SolutionFile, hookimpl

SHOP = Format(
    name="shop",
    title="SHOP YAML and ASCII",
    sniffer="energyconv_shop.sniff:sniff",
    reader="energyconv_shop.reader:read",
    writer="energyconv_shop.writer:write",
    suffixes=(".shop.zip",),
    usual_suffix=".yaml",
    holds=frozenset({Feature.COMPONENTS, Feature.INTEGERS, Feature.SCENARIOS, Feature.TIMESTAMPS}),
    fidelity="A case of SHOP's own objects if the model is made of plant that SHOP has; "
    "else refused.",
    options=(
        Option(
            "overlay",
            "Merge this SHOP file into the case, after the case's own files.",
            Path,
            multiple=True,
            metavar="FILE",
        ),
        Option(
            "head_iterations",
            "Follow the heads of a SHOP case for this many rounds after the first, in place of "
            "what its commands ask for; 0 is one pass at the start levels.",
            int,
            metavar="N",
        ),
        Option(
            "start",
            "The first timestamp of a SHOP case, for a model that has none.",
            metavar="TIME",
            stage="write",
        ),
    ),
    schemas={"shop": "energyconv_schemas:shop.json"},
    results={"shop": "energyconv_shop.solving.results:write_results"},
    solutions=(
        SolutionFile(
            title="SHOP results",
            sniffer="energyconv_shop.sniff:sniff",
            reader="energyconv_shop.reader.answers:read_results",
        ),
    ),
    after_solve="energyconv_shop.solving.heads:report_heads",
    to_units="energyconv_shop.units:to_units",
    codes="energyconv_shop.codes",
)


@hookimpl
def energyconv_formats() -> list[Format]:
    return [SHOP]
