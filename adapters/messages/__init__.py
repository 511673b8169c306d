"""Messages and topics as plain data, with no network: what the daemon, its state and a replayed recording share."""
