"""The estimator finds the worst-case points, then samples about them. It knows the circuit only as a function."""
