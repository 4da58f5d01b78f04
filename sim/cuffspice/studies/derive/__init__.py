"""The work behind `derive`."""
