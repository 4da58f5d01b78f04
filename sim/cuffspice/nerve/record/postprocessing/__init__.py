"""What is done with the outputs, after the amplifier. Each module gives one topic of figures and curves."""
