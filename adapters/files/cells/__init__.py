"""What one cell says: a number, a date or a name. Whole columns are read at once, with Arrow."""
