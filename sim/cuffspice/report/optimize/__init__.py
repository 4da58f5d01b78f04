"""The views of a sizing."""
