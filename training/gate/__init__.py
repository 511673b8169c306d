"""Compares candidate weights, or changed code, with what is shipped. See `python -m training.gate --help`."""
