"""Studies: the work behind each command, from a design to a result."""
