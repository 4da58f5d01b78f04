"""Small-signal expressions of a circuit, from lcapy's nodal equations."""
