"""Design files: reading and validating them, their quantities and formulas, and finding the built-ins."""
