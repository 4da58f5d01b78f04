"""The work behind `init --netlist`: a design file from a bench's own analyses and measurements."""
