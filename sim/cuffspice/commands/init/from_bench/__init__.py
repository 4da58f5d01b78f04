"""`init --netlist` writes a design file from a bench's own analyses and measurements."""
