"""A small network that says which readings are junk, and mixes the Kalman estimate with simple ones."""
