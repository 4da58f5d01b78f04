"""The work behind `verify`."""
