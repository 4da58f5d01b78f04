"""The Python interface, which mirrors the commands. Import its names from `cuffspice` itself."""
