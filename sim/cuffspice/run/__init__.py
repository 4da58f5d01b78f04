"""What the commands share: their options, preparing a design, corners and Monte Carlo."""
