"""The equations of each SMS++ class, as IR models that the data of a block fills."""
