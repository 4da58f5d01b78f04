"""`sensitivity` gives each measure's sigma and its causes, without Monte Carlo."""
