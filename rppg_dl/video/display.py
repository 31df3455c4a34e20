"""Keeps OpenCV's windows working beside PyAV on Linux."""

import ctypes
import os
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path


def protect_windows() -> None:
    """Let `cv2.imshow` work whichever of `av` and `cv2` was imported first.

    Both wheels bundle X11 libraries under the same names, and the first to load serves both. PyAV's
    talk to a private libxcb, on which OpenCV's window waits for ever. Global symbols come before either.
    """
    clashing = _bundled("av", "av.libs")
    for name, path in _bundled("cv2", "opencv_*.libs").items():
        if name in clashing:
            with suppress(OSError):  # a server without X11 opens no window either
                ctypes.CDLL(str(path), os.RTLD_GLOBAL)


def _bundled(package: str, folder: str) -> dict[str, Path]:
    """The X11 extensions in a wheel's folder of libraries, by name."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return {}
    return {path.name: path for path in Path(spec.origin).parents[1].glob(f"{folder}/libxcb-*-*.so*")}
