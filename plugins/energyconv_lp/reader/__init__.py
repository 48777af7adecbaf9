"""Read LP and MPS into one node with a flat model."""
