"""Between a SHOP case and format-neutral plant."""
