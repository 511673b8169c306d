"""Which format reads an input: each is tried on the first lines, and the one that explains the most wins."""
