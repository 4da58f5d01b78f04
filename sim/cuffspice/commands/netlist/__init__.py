"""`netlist` writes a design out for other tools."""
