"""Talking to MQTT brokers, and the recordings made from them. Import the modules by name: some load slowly."""
