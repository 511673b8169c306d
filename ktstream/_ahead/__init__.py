"""Looking hours to months ahead, in NumPy: forecasts over a duration, the time to a level, and long gaps.

docs/forecasts.md describes the method. Only `memory.py` and `stamps.py` read the engine's records.
"""
