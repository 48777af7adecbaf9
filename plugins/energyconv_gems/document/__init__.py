"""The objects, keywords and settings of GEMS that the reader and the writer share."""
