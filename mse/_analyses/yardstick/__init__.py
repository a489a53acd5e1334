"""How much catch is left on the table, and whether a better rule or better data would win it."""
