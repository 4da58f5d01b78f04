"""The work behind `record`: wire the inputs in, make them, simulate, and tell the parts of the output apart."""
