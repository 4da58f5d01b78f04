"""The views of a recording."""
