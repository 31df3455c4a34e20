"""Running one job on many items in worker processes. Face tracking holds the GIL, so threads would not do.

The standard library's pools cannot say which item crashed, and their workers each load every library
anew, beside one more process that only tidies up.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from rppg_dl.cli.worker import Channel

Item = TypeVar("Item")
Result = TypeVar("Result")

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from rppg_dl.cli.worker import main; main()"
_CAN_FORK = sys.platform == "linux"  # macOS's system libraries do not survive it
_TIME_TO_END_S = 2.0
# Otherwise glibc keeps freed memory for each thread, and keeps freed frames beside the network's arrays.
_GLIBC = {"MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_THRESHOLD_": "262144", "MALLOC_TRIM_THRESHOLD_": "2097152"}


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_workers(
    job: Callable[[Item], Result], items: Sequence[Item], workers: int, shared: Sequence[str] = ()
) -> Generator[Result | None, None, None]:
    """The job's results in order; None for an item that crashed its process. Closing ends the work at once.

    The job is sent to each worker once, so what it loads is kept between items.

    Args:
        shared: Modules that the job will import, which the workers then hold only once between them.
    """
    if not items:
        return
    _fill_standard_streams()
    pool = _Pool(job, workers, shared)
    with ThreadPoolExecutor(workers, "worker", _block_ctrl_c) as threads:
        try:
            futures = deque(threads.submit(pool.run, item) for item in items)
            while futures:
                yield futures.popleft().result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            pool.close()


class _Pool:
    """Workers that are started when an item finds none idle, and so again after a crash."""

    def __init__(self, job: Callable[[Any], Any], workers: int, shared: Sequence[str]) -> None:
        self._job, self._shared = job, shared
        self._copies = workers - 1 if _CAN_FORK else 0
        self._idle: SimpleQueue[Channel] = SimpleQueue()
        self._channels: list[Channel] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock, self._is_closed = threading.Lock(), False

    def run(self, item: Any) -> Any:
        """The job's result, or None after a crash. What the job raises is raised here."""
        with self._lock:
            if self._is_closed:
                return None
            if self._idle.empty():
                self._start()
            channel = self._idle.get()
        try:
            channel.send(item)
            result, error = channel.receive()
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        self._idle.put(channel)
        if error:
            raise error
        return result

    def close(self) -> None:
        """End the workers, busy or not."""
        with self._lock:
            self._is_closed = True
        for channel in self._channels:
            with suppress(OSError):
                channel.outgoing.close()
        for process in self._processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_TIME_TO_END_S)
            process.kill()
            process.wait()
        for channel in self._channels:
            channel.incoming.close()

    def _start(self) -> None:
        """Start a process. The first one also forks the other workers, each with two pipes of its own."""
        pipes, self._copies = [(os.pipe(), os.pipe()) for _ in range(self._copies)], 0
        theirs = [(items[0], results[1]) for items, results in pipes]
        passed = [end for ends in theirs for end in ends]
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=passed,
            env={**_GLIBC, **os.environ},
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # deaf to Ctrl-C, on Windows
        )
        for end in passed:
            os.close(end)
        assert process.stdout and process.stdin
        first = Channel(process.stdout, process.stdin)
        self._processes.append(process)
        for channel in (first, *(Channel.over(results[0], items[1]) for items, results in pipes)):
            self._channels.append(channel)
            self._idle.put(channel)
        with suppress(OSError):  # if it has crashed already, its first item finds out
            first.send((self._job, self._shared, theirs))


def _fill_standard_streams() -> None:
    """If the command was started without one of them, a pipe would take its number and be mistaken for it."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)


def _block_ctrl_c() -> None:
    """Workers inherit this from the thread that starts them. Otherwise each would print a traceback."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
