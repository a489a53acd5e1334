"""Check an operating model's fit as a review panel would.

Each diagnostic is one module: a function that refits and returns rows for its table, and `judge`,
which turns that table into checks. `diagnose` shares the refits among workers.
"""
