"""Each stream's health and alarm: what its filter says, what its silence says, and the notice of each change."""
