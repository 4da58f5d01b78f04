"""Size a circuit: the work behind `optimize`."""
