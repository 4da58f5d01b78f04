"""The source papers' claims, computed again. This is a client of the public API, and names built-in designs."""
