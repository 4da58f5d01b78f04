"""The views of a rare-failure estimate."""
