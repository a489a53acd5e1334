"""From a fit to many coherent worlds: parameter draws, each run through the real catches."""
