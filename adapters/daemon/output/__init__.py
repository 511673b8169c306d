"""What is published, on which topics, and the connection that carries it."""
