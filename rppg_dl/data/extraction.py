"""Filling the trace cache from worker processes, so that a decoder's crash costs one recording."""

import signal
import threading
import warnings
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path

import filelock
from joblib.externals.loky import ProcessPoolExecutor

from rppg_dl.config import FaceSettings
from rppg_dl.data import cache
from rppg_dl.data.sources import Source
from rppg_dl.errors import InputError

IDLE_TIMEOUT_S = 10
"""A worker that has no work ends itself, also when its parent was killed."""


class Extractor:
    """Gives each calling thread one worker process, so a crash is known to be that thread's recording."""

    def __init__(self, face: FaceSettings, *, in_process: bool) -> None:
        self._face = face
        self._in_process = in_process
        self._workers: dict[int, ProcessPoolExecutor] = {}
        self._guard = threading.Lock()
        self._is_closed = False

    def build(self, video: Source, path: Path) -> cache.Entry:
        """Extract a missing or damaged entry, or wait for the process that is already doing so."""
        lock = filelock.FileLock(path.with_name("lock"))
        with cache.writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            while not lock.is_locked:
                self._require_open()
                with suppress(filelock.Timeout):
                    lock.acquire(timeout=0.5)
        try:
            if entry := cache.find(path):
                return entry
            for leftover in path.parent.glob(".partial-*"):
                leftover.unlink(missing_ok=True)
            self._run(video, path)
        finally:
            lock.release()
        if entry := cache.find(path):
            return entry
        raise cache.CacheError(f"{path}: damaged as soon as it was written; check that disk")

    def close(self) -> None:
        """End the workers, busy or not."""
        with self._guard:
            self._is_closed = True
            workers, self._workers = list(self._workers.values()), {}
        for worker in workers:
            worker.shutdown(kill_workers=True)

    def _require_open(self) -> None:
        if self._is_closed:
            raise InputError("extraction was stopped")

    def _run(self, video: Source, path: Path) -> None:
        if self._in_process:
            return _extract(video, self._face, path)
        thread = threading.get_ident()
        with self._guard:
            self._require_open()
            if thread not in self._workers:
                self._workers[thread] = ProcessPoolExecutor(
                    1, timeout=IDLE_TIMEOUT_S, initializer=_ignore_ctrl_c
                )
            job = self._workers[thread].submit(_extract, video, self._face, path)
        try:
            return job.result()
        except BrokenProcessPool as error:
            self._workers.pop(thread, None)
            remedy = "check that it plays, or lower data.workers if memory ran out"
            raise InputError(f"{video.path}: the process reading it crashed; {remedy}") from error


def _ignore_ctrl_c() -> None:
    """The parent ends its workers; left to themselves, each would print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _extract(video: Source, face: FaceSettings, path: Path) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        traces = video.traces(face)
    messages = (str(warning.message) for warning in caught if issubclass(warning.category, UserWarning))
    cache.save(path, traces, list(dict.fromkeys(messages)))
