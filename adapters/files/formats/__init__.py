"""One small module for each format, and the tables that list them."""
