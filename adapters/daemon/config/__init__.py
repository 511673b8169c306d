"""What the daemon is told: the config, its file, its rules, and reloading it."""
