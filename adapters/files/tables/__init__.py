"""What every format gives, rows of named cells, and the ways in which a table is made plain: a row for a reading."""
