"""`install` downloads a kit's models."""
