"""`tail` estimates how rarely one measure misses its limits."""
