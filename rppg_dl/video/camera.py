"""Frames as they happen: from a camera, or from a file at its own pace."""

import time
from collections.abc import Iterable, Iterator
from queue import Empty, Full, Queue
from threading import Event, Thread
from typing import Any

import cv2

from rppg_dl.errors import InputError
from rppg_dl.video.frame import Frame

_BACKLOG_FRAMES = 30
_PATIENCE_S = 10.0
_SILENT = 0


def read_camera(index: int = 0) -> Iterator[Frame]:
    """The frames of a camera for as long as they are wanted, with times counted from the first.

    A thread takes and times each frame as it arrives, so a slow consumer loses frames but never
    bends the clock.
    """
    log: Any = getattr(cv2.utils, "logging", cv2)  # older versions have its functions at the top
    level = log.setLogLevel(_SILENT)
    camera = cv2.VideoCapture(index)
    log.setLogLevel(level)
    if not camera.isOpened():
        raise InputError(
            f"camera {index}: cannot be opened; check its number, its permission and other programs"
        )
    return _frames(camera, index)


def paced(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The same frames, each no sooner than its time."""
    zero_s = None
    for frame in frames:
        if zero_s is None:
            zero_s = time.monotonic() - frame.time_s
        time.sleep(max(zero_s + frame.time_s - time.monotonic(), 0))
        yield frame


def _frames(camera: cv2.VideoCapture, index: int) -> Iterator[Frame]:
    backlog: Queue[Frame | None] = Queue(_BACKLOG_FRAMES)
    stop = Event()
    thread = Thread(target=_capture, args=(camera, backlog, stop), daemon=True)
    thread.start()
    try:
        while frame := backlog.get(timeout=_PATIENCE_S):
            yield frame
    except Empty:
        pass
    finally:
        stop.set()
        thread.join(1)
    raise InputError(f"camera {index}: stopped giving pictures; check its cable and other programs")


def _capture(camera: cv2.VideoCapture, backlog: Queue[Frame | None], stop: Event) -> None:
    start_s = None
    while not stop.is_set():
        taken, bgr = camera.read()
        now_s = time.perf_counter()
        start_s = now_s if start_s is None else start_s
        if not taken:
            stop.set()
        try:
            backlog.put_nowait(
                Frame(now_s - start_s, cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB)) if taken else None
            )
        except Full:
            continue
    camera.release()
