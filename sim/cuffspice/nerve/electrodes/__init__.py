"""Ways to record one nerve, side by side."""
