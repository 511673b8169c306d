"""The streams: their filters in memory and in the store, and what happens while they are silent."""
