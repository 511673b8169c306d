"""Our own entities in Home Assistant: their configs and their states."""
