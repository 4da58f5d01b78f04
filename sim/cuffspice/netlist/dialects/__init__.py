"""The forms of each simulator and schematic editor, one module to each."""
