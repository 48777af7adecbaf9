"""The grammar and syntax tree of GBOML, and what a file says beyond its mathematics."""
