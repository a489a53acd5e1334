"""Sample a fit's posterior by NUTS. Only `sampler` imports JAX and NumPyro."""
