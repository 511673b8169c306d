"""The default filter. Start at `stream.py`, which follows one reading.

Each folder imports only those before it: base, admit, memory, predict, kalman, mixing, outlook.
"""
