"""Read and validate design files, with their quantities and formulas, and find the built-ins."""
