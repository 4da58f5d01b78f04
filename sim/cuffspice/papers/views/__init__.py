"""The views of a reproduction."""
