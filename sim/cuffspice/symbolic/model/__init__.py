"""From a circuit to its linear model, and that model's nodal equations."""
