"""Accepted assessments, each read into one record of a yearly stock."""
