"""Following a face from frame to frame."""
