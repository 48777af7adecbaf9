"""SMS++ netCDF files: typed blocks of data, whose equations this plugin states."""

from pathlib import Path

from energyconv.plugin import Feature, Format, Option, SolutionFile, hookimpl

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
        "A UCBlock with named units, and exact constructions for the rest; "
        "an AbstractBlock that holds the whole matrix only if something has none."
    ),
    options=(
        Option("block", "Take this block of an SMS++ file, counted from 0.", int, metavar="N"),
        Option(
            "run_files",
            "Write here the files that make SMS++ solve the output with HiGHS.",
            Path,
            metavar="DIR",
            stage="write",
        ),
    ),
    results={"smspp": "energyconv_smspp.solving.writing:write"},
    solutions=(
        SolutionFile(
            title="SMS++ solution",
            sniffer="energyconv_smspp.sniff:sniff_solution",
            reader="energyconv_smspp.solving.reading:read",
        ),
    ),
    codes="energyconv_smspp.codes",
)


@hookimpl
def energyconv_formats() -> list[Format]:
    return [SMSPP]
