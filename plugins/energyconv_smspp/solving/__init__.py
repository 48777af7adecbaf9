"""SMS++ solution files, written and read."""
