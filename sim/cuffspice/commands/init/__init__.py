"""`init` makes a folder with a design in it."""
