"""The default filter's mathematics, as compiled steps over NumPy records.

Start at `channel`, which holds predict, update and adapt. `stream` drives it, and `engine` owns the memory.
"""
