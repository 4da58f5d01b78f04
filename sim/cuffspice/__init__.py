"""Generate, simulate and verify analog front ends for nerve recording."""
