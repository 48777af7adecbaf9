"""Convert or solve many models, and go on past a bad one."""
