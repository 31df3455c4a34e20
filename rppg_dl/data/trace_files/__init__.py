"""Traces without a video: the files of `rppg-dl extract`, and other people's tables and arrays."""
