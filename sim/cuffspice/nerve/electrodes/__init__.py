"""The command `electrodes` compares ways to record one nerve."""
