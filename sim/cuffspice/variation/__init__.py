"""Corners, random draws, the samples that they give, and yield statistics."""
