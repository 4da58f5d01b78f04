"""lcapy and algebra: from a linear circuit to its equations, and from those to expressions."""
