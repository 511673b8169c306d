"""Reads what sources on MQTT say of themselves."""
