"""From GBOML text to a tree of blocks."""
