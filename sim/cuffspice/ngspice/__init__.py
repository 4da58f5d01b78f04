"""Run decks in ngspice, in worker processes that can be replaced, and return arrays. Only this part imports PySpice."""
