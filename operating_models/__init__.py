"""Families of operating models, found by the engine through the `mse.families` entry points."""
