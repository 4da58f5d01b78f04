"""This package holds the corners, the random draws, the samples that they give, and yield statistics."""
