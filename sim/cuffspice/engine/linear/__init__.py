"""The small-signal model at an operating point, and its numeric solvers."""
