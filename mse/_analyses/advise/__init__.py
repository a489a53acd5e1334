"""Apply a study's procedures to the real data, and check those data against the evaluation."""
