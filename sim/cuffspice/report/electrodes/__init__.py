"""The views of a comparison of electrodes."""
