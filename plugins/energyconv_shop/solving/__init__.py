"""What the plugin adds to a solve: a report on the heads, and results in SHOP's layout."""
