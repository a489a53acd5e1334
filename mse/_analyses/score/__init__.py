"""`mse score`."""
