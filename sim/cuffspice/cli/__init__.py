"""The command line: one module to a command. Each imports the engine only when it runs."""
