"""Training clips made from simulated video that was rendered, encoded and read by our own front end."""
