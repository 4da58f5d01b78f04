"""The work behind `tail`."""
