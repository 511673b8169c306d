"""Cells in rows and columns, under a header or not: delimited text and workbooks."""
