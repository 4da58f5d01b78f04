"""Rare failures: search for the worst-case points, then sample about them. Nothing here knows the simulator."""
