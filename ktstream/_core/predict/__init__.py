"""Guesses at the next reading, and the ensemble that joins them."""
