"""This package has lcapy write a linear circuit's equations, and solves them for expressions."""
