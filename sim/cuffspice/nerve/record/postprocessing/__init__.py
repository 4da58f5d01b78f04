"""Process the recorded outputs as an instrument after the amplifier would."""
