"""The one input layer of all readers, and atomic output."""
