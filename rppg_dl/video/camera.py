"""Frames as they happen: from a camera, or from a file at its own pace."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, suppress
from itertools import takewhile
from queue import Empty, Full, Queue
from threading import Event, Thread
from typing import Any

import cv2

from rppg_dl.errors import InputError
from rppg_dl.video.frame import Frame

_BACKLOG_FRAMES = 30
_PATIENCE_S, _QUIET_S = 10.0, 0.2
_SILENT = 0


def read_camera(index: int = 0) -> Iterator[Frame]:
    """The frames of a camera for as long as they are wanted, with times counted from the first."""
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


def in_background(
    capture: Callable[[Event], Iterator[Frame]], *, quiet_s: float
) -> Generator[Frame | None, None, None]:
    """The frames that a thread captures until its event is set, and None after each `quiet_s` without one.

    A slow consumer loses frames, and so never falls behind or bends the clock.
    """
    backlog: Queue[Frame] = Queue(_BACKLOG_FRAMES)
    stop = Event()
    outcome: Future[None] = Future()

    def fill() -> None:
        start_s = time.monotonic()
        try:
            for frame in takewhile(lambda _: not stop.is_set(), capture(stop)):
                with suppress(Full):  # only a frame that came before its time may wait for room
                    backlog.put(frame, timeout=max(start_s + frame.time_s - time.monotonic(), 0))
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    thread = Thread(target=fill, daemon=True)
    thread.start()
    try:
        while not (outcome.done() and backlog.empty()):
            try:
                yield backlog.get(timeout=quiet_s)
            except Empty:
                yield None
        outcome.result()
    finally:
        stop.set()
        thread.join(1)


def _frames(camera: cv2.VideoCapture, index: int) -> Iterator[Frame]:
    seen_s = time.monotonic()
    with closing(in_background(lambda _: _captured(camera), quiet_s=_QUIET_S)) as frames:
        for frame in frames:
            if frame:
                yield frame
                seen_s = time.monotonic()
            elif time.monotonic() - seen_s > _PATIENCE_S:
                break
    raise InputError(f"camera {index}: stopped giving pictures; check its cable and other programs")


def _captured(camera: cv2.VideoCapture) -> Iterator[Frame]:
    start_s = None
    try:
        while (taken := camera.read())[0]:
            now_s = time.perf_counter()
            start_s = now_s if start_s is None else start_s
            yield Frame(now_s - start_s, cv2.cvtColor(taken[1], cv2.COLOR_BGR2RGB))
    finally:
        camera.release()
