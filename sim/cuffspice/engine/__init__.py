"""The engines give a circuit's responses. This package has their contract, the engines, and their processes."""
