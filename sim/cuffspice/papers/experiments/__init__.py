"""A module for each source. A claim names one of its functions, which runs once however many claims share it."""
