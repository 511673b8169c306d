"""From messages to the entries of each stream's journal."""
