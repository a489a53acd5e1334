"""Write a study that is ready to run."""
