"""A linear problem as JSON. This module only describes; the code is imported when it is used."""

from energyconv.plugin import Feature, Format, Transform, hookimpl


@hookimpl
def energyconv_formats() -> list[Format]:
    return [
        Format(
            name="matrix-json",
            title="A sparse matrix as JSON",
            sniffer="energyconv_matrix_json.sniff:sniff",
            reader="energyconv_matrix_json.reader:read",
            writer="energyconv_matrix_json.writer:write",
            suffixes=(".matrix.json",),
            holds=frozenset({Feature.ANY_PROBLEM, Feature.INTEGERS}),
            forms=("generic",),
        )
    ]


@hookimpl
def energyconv_transforms() -> list[Transform]:
    apply = "energyconv_matrix_json.transform:drop_constraint"
    return [Transform(name="drop", help="Leave out a constraint by name.", apply=apply)]
