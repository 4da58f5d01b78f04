"""`load` and `list` read designs."""
