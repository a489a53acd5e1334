"""Rules for setting the TAC, found by the engine through the `mse.rules` entry points."""
