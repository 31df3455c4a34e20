"""What is read from any method's wave: windows, quality, beats and the vital signs."""
