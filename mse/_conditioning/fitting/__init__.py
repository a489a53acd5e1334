"""Fit an operating model by posterior mode. Only `compiled` imports JAX."""
