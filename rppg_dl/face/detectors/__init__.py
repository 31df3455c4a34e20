"""Finding a face in one frame."""
