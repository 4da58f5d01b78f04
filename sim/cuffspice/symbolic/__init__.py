"""The circuit a second time, from lcapy's nodal equations: as a model, as numbers and as expressions."""
