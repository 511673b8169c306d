"""Home Assistant as a source, through its WebSocket API. It runs on the event loop, and hands the engine reports."""
