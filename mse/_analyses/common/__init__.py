"""What several verbs share: the study and its options, limits, crossings, and their output."""
