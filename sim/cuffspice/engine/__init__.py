"""What gives a circuit's responses: one contract, two engines behind it, and the processes that run them."""
