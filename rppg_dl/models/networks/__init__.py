"""One module per network, and their losses."""
