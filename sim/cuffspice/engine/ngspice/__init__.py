"""The ngspice engine. Only this package imports PySpice."""
