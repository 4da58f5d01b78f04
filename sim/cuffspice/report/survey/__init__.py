"""The views of a survey of tissue."""
