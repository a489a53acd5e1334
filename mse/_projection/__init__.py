"""The closed loop: observe, decide, constrain, implement, advance. Nothing here imports JAX."""
