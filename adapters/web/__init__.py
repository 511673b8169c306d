"""What people look at: the HTML report of a replay, and the daemon's live page, health check and metrics."""
