"""`sweep` measures a design along a parameter, and finds the extremes and crossings between its points."""
