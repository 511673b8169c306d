"""Step 1: bytes, from a file, a pipe or a serial port, unpacked."""
