"""Users' own code: running it so that nothing leaks, and knowing when it has changed."""
