"""The linear model of a SHOP case, as IR equations."""
