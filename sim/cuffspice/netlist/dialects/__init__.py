"""Each module here reads the elements and models that are peculiar to one simulator or schematic editor."""
