"""Simulated sensors, and the training of the judge on them. `python -m training` remakes the shipped weights."""
