"""This package derives a design's small-signal measures as expressions."""
