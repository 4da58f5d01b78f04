"""Render a Jinja template safely, and follow its parameters into the netlist."""
