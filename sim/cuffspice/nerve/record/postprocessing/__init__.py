"""Process the recorded outputs as an instrument after the amplifier would. Each module gives one section of the report."""
