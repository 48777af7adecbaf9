"""The steps that the commands are made of: read, transform, write, solve."""
