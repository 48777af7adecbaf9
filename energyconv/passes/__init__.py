"""Small, exact rewritings of a system, which writers share."""
