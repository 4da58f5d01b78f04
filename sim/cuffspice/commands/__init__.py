"""A folder for each command, with its function, its work, its result and its views. Import the public names from `cuffspice`."""
