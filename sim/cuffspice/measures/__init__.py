"""Measures: the analyses that each needs, and its value from the responses, whichever engine gave them."""
