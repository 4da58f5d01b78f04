"""The work behind `tissue`. Each topic has a module."""
