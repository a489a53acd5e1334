"""Search several control values for the best trade-off."""
