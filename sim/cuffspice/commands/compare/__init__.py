"""`compare` verifies several designs side by side."""
