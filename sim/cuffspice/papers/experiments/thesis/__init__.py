"""The thesis, with a module for each of its subjects."""
