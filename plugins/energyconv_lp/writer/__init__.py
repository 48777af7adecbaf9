"""Write the portable forms of LP and MPS, a chunk at a time."""
