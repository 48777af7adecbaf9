"""What `solve` writes for users of the `gboml` command."""
