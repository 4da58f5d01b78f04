"""The command `record` wires inputs into a circuit, simulates it, and splits each output into its parts."""
