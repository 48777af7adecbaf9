"""Diagnostic codes of input and output."""

from energyconv.diagnostics import Code

AMBIGUOUS_NUMBER = Code("ambiguous-number", "A comma may be a decimal mark or a separator.")
BAD_SERIES = Code("bad-series", "A data file has a cell that is empty or not a number.")
BAD_VALUE = Code("bad-value", "A value is not of the kind that its key needs.")
DUPLICATE_KEY = Code("duplicate-key", "A YAML mapping has the same key twice.")
ENCODING = Code("encoding", "A text file is not UTF-8, or is not text.")
OTHER_TIMES = Code("other-times", "A table is for another period or resolution than the model.")
OUTSIDE_ROOT = Code("outside-root", "A model refers to a URL, or to a file outside `--root`.")
ROW_LABELS = Code("row-labels", "A data file has, or may have, a column of times or row numbers.")
SKIPPED_LINES = Code("skipped-lines", "A data file has a heading or blank lines among its data.")
UNREADABLE = Code("unreadable", "A file is missing, or cannot be read.")
UNWRITABLE = Code("unwritable", "The output cannot be written where it was asked for.")
YAML_SYNTAX = Code("yaml-syntax", "A file is not well-formed YAML.")
YAML_TAG = Code("yaml-tag", "A YAML value has a tag such as `!include`, which is not obeyed.")
