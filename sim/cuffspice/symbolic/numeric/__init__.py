"""The nodal equations solved in floating point: for the cross-check, and for batches of samples."""
