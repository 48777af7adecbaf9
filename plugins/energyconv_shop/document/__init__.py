"""A SHOP case as data: what the files say, with no equations."""
