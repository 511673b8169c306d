"""Step 5: rows to the readings of each stream, in the order of time."""
