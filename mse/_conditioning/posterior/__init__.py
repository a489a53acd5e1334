"""Sample a fit's posterior, check the sample, and see how far it rests on the priors."""
