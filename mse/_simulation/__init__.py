"""From worlds and procedures to trajectories and scores. Nothing here imports JAX."""
