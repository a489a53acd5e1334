"""Find the control value at which a statistic meets its target."""
