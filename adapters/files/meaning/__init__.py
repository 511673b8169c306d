"""Step 4: which columns are times, keys and signals, judged by a sample of the rows."""
