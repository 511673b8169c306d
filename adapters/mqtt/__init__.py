"""Talking to MQTT brokers. Import the modules by name: some load slowly."""
