"""SMS++ netCDF files: typed blocks of data, whose equations this plugin states."""

from energyconv.plugin import Feature, Format, Option, hookimpl

SMSPP = Format(
    name="smspp",
    title="SMS++ netCDF file",
    sniffer="energyconv_smspp.sniff:sniff",
    reader="energyconv_smspp.reader:read",
    writer="energyconv_smspp.writer:write",
    suffixes=(".nc", ".nc4"),
    holds=frozenset(
        {
            Feature.ANY_PROBLEM,
            Feature.COMPONENTS,
            Feature.INTEGERS,
            Feature.QUADRATIC,
            Feature.SCENARIOS,
        }
    ),
    forms=("native", "generic"),
    fidelity=(
        "A UCBlock with named units where every component is exactly one, "
        "and otherwise an AbstractBlock that holds the whole matrix."
    ),
    options=(
        Option("block", "Take this block of an SMS++ file, counted from 0.", int, metavar="N"),
    ),
    codes="energyconv_smspp.codes",
)


@hookimpl
def energyconv_formats() -> list[Format]:
    return [SMSPP]
