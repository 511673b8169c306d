"""`ktstream demo`: simulated sensors, shown in the terminal or on the live page."""
