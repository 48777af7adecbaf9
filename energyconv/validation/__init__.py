"""Check models without converting them, for people and for CI."""
