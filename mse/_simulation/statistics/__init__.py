"""Performance statistics: a score for each replicate, then a weighted summary with its error."""
