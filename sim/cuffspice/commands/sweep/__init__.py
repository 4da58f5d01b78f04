"""Parameter sweeps: what can be swept, the points, and what lies between them."""
