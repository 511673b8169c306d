"""Step 2: bytes to numbered lines of text, and the templates that those lines follow."""
