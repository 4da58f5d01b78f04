"""This package builds the small-signal model at an operating point, and solves it numerically."""
