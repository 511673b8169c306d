"""Records and small numerical tools that every level uses."""
