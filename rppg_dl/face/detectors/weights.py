"""The weights files that detectors are given."""

from pathlib import Path

from rppg_dl.errors import InputError

MAX_WEIGHTS_BYTES = 2_000_000_000


def checked_weights(weights: object) -> Path:
    """The path of a weights file that is there, or an error."""
    path = Path(str(weights)).expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file; give the path of the detector's weights")
    if path.stat().st_size > MAX_WEIGHTS_BYTES:
        raise InputError(
            f"{path}: larger than {MAX_WEIGHTS_BYTES // 10**9} GB; give a face detector's weights"
        )
    return path
