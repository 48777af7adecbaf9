"""What the readers and the writers of LP and MPS share."""
