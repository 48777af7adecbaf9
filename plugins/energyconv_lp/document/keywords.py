"""The words that open a section, which the readers look for and the writers avoid as names."""

LP_MINIMISE = ("min", "minimize", "minimise", "minimum")
LP_MAXIMISE = ("max", "maximize", "maximise", "maximum")

LP_SECTIONS = {
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "st."), "rows"),
    **dict.fromkeys(("lazy constraints", "user cuts"), "rows"),
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen"), "generals"),
    **dict.fromkeys(("integer", "integers", "int"), "integers"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binaries"),
    **dict.fromkeys(("semi-continuous", "semi", "semis"), "semis"),
    **dict.fromkeys(("sos", "sos1", "sos2"), "sets"),
    **dict.fromkeys(("general constraints", "gencons"), "general constraints"),
    "pwlobj": "piecewise-linear costs",
    "pwl": "piecewise-linear constraints",
    "end": "end",
}

LP_WORDS = frozenset(
    [*LP_MINIMISE, *LP_MAXIMISE, "free", "inf", "infinity", "nan"]
    + [section.split()[0] for section in LP_SECTIONS]
)

MPS_UNSUPPORTED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear costs",
}

MPS_SENSE = ("OBJSENSE", "OBJSENS")
MPS_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
MPS_PRODUCTS = ("QUADOBJ", "QMATRIX", "QSECTION")
MPS_SETS = ("SOS", "SETS")
MPS_SECTIONS = frozenset(("NAME", "OBJNAME", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")).union(
    MPS_SENSE, MPS_ROWS, MPS_PRODUCTS, MPS_SETS, MPS_UNSUPPORTED
)

ADDED_COLUMNS = "count of added binaries"
"""The attachment that says how many of the last columns the reader made for sets and the like."""
