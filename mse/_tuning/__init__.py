"""Choose control values: one to meet a target, or several for the best trade-off."""
