"""`rppg-dl live`: readings from a camera, an address or a replayed file, in a window or as lines."""

import os
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import cv2

from rppg_dl import pipeline
from rppg_dl.cli import terminal
from rppg_dl.data.trace_files.kinds import has_trace_suffix
from rppg_dl.errors import InputError
from rppg_dl.prediction.readings import no_reading
from rppg_dl.prediction.result import Reading
from rppg_dl.prediction.stream import Monitor
from rppg_dl.prediction.view import View
from rppg_dl.prediction.wording import describe_signs
from rppg_dl.video.camera import paced, read_camera
from rppg_dl.video.frame import Frame
from rppg_dl.video.network import is_address, read_address
from rppg_dl.video.reader import read_video

_TITLE = "rppg-dl"
_QUIT_KEYS = (ord("q"), 27)
_MIN_REDRAW_S = 1 / 40
_TRY_WINDOW = "import resource, cv2; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); cv2.namedWindow('w')"


def run(options: Namespace) -> int:
    """Print a line for each reading until the video ends, the window is closed or Ctrl-C is pressed."""
    method = pipeline.load(options.method, options.overrides, options.checkpoint, region=options.region)
    monitor = Monitor(method)
    cv2.setNumThreads(1)  # on a face's few pixels, its threads cost more than they give
    has_window = not options.no_window and _can_open_window()
    frames = _open(options.source, options.fps)
    view = View(method.face.grid)
    readings = _shown(frames, monitor, view) if has_window else map(monitor.push, filter(None, frames))
    with suppress(KeyboardInterrupt):  # the usual way to stop a camera
        for reading in filter(None, readings):
            print(reading.to_json() if options.json else _describe(reading), flush=True)
    return 0


def _open(source: str, fps: float | None) -> Iterator[Frame | None]:
    """A source's frames. None stands for a moment without any, so that the window can still be closed."""
    if has_trace_suffix(source) and not is_address(source):
        raise InputError(f"{source}: traces hold no pictures to replay; read them with rppg-dl predict")
    if is_address(source):
        if fps is not None:
            raise InputError("--fps is for files, and a network camera has its own clock; drop it")
        return read_address(source)
    if source.isdecimal() and len(source) < 5 and not Path(source).exists():
        return read_camera(int(source))
    return paced(read_video(source, fps=fps))


def _can_open_window() -> bool:
    """Without a working display, OpenCV's Qt aborts the process. So another process tries first."""
    if sys.platform in ("win32", "darwin"):
        return True
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    with suppress(subprocess.SubprocessError):
        subprocess.run([sys.executable, "-c", _TRY_WINDOW], capture_output=True, timeout=20, check=True)
        return True
    terminal.show_warning("no window can be opened on this display; printing lines")
    return False


def _shown(frames: Iterable[Frame | None], monitor: Monitor, view: View) -> Iterator[Reading | None]:
    """Draw each frame with the latest reading, until the user closes the window."""
    latest, drawn_s = no_reading(), -1.0
    cv2.namedWindow(_TITLE, cv2.WINDOW_AUTOSIZE | cv2.WINDOW_GUI_NORMAL)
    try:
        for frame in frames:
            if frame:
                yield (reading := monitor.push(frame))
                latest = reading or latest
                if frame.time_s - drawn_s < _MIN_REDRAW_S:
                    continue
                drawn_s = frame.time_s
                # Between readings the wave scrolls on.
                picture = view.draw(frame, monitor.follower.outlines(), [replace(latest, time_s=drawn_s)])
                cv2.imshow(_TITLE, cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))
            if cv2.waitKey(1) in _QUIT_KEYS or _is_closed():
                return
    finally:
        cv2.destroyAllWindows()


def _is_closed() -> bool:
    if sys.platform == "darwin":  # where the window has no close button, and a minimised one is not visible
        return False
    try:
        return cv2.getWindowProperty(_TITLE, cv2.WND_PROP_VISIBLE) == 0
    except cv2.error:
        return True


def _describe(reading: Reading) -> str:
    text = reading.reason or f"{reading.heart_rate_bpm:.1f} bpm"
    quality = "" if reading.heart_rate_bpm is None else f", quality {reading.quality:.2f}"
    signs = describe_signs(asdict(reading))
    return "; ".join(filter(None, [f"{reading.time_s:6.1f} s  {text}{quality}", signs]))
