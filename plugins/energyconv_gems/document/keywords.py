"""The keys and file names that both the reader and the writer use."""

TIME, SCENARIO = "time-dependent", "scenario-dependent"

YAML_SUFFIXES = (".yml", ".yaml")
BUILDER_FILE = "modeler-scenariobuilder.dat"
OLD_BUILDER_FILE = "scenario_builder.csv"
SIDE_FOLDER = "{stem}_files"
"""Beside a lone system file, the folder that plays the part of a study's `input`."""
