"""The release's number, and how the files of a run or a model record it."""

__version__ = "0.4.0"

WRITTEN_BY = {"rppg_dl_version": __version__}
"""It only informs. Whether a file can be read is decided by its format's own version."""
