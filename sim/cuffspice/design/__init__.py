"""This package reads and validates design files, with their quantities and formulas, and finds the built-ins."""
