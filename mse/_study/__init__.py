"""Read a study file and its data, and find every mistake in them before any work starts."""
