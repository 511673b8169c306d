"""JSON, as a message on each line or as one document."""
