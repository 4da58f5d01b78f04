"""`optimize` sizes a circuit."""
