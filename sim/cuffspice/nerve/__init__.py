"""All that knows of nerves: tissue, signals, and the commands `tissue`, `electrodes` and `record`."""
