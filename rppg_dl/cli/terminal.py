"""Messages on standard error. Standard output is kept for results."""

import errno
import io
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

BAD_INPUT = 2
_REMEDIES = {
    errno.ENOSPC: "free some space, or choose another place",
    errno.EDQUOT: "free some space, or choose another place",
    errno.EACCES: "close any program that has it open, and check its permissions",
}
_STILL_WORKING_S = 10.0
# Up to the last @, since a password may hold one. A `Path` keeps only one of the two slashes.
_LOGIN = re.compile(r"\b([a-z][a-z0-9+]+:[/\\]{1,2})[^\n]*@(?=[\w\[])", re.IGNORECASE)
_SECRET = re.compile(r"([?&;/_](?:\w*(?:pass|pwd|token|auth|key|secret)\w*)=)[^&\s]*", re.IGNORECASE)


def note(message: str) -> None:
    """Print one line."""
    print(f"rppg-dl: {one_line(without_passwords(message))}", file=sys.stderr, flush=True)


def error(problem: Exception | str) -> int:
    """Print an error, and return the exit status for it."""
    note(f"error: {explain(problem)}")
    return BAD_INPUT


def explain(problem: Exception | str) -> str:
    """An error's text. That of the system's errors gets the file's name, and a remedy where one is known."""
    if isinstance(problem, OSError) and problem.filename:
        remedy = _REMEDIES.get(problem.errno or 0)
        return "; ".join(filter(None, [f"{problem.filename}: {problem.strerror}", remedy]))
    return str(problem)


def show_warning(message: Warning | str, *_source: Any, **_named: Any) -> None:
    """Stands in for `warnings.showwarning`, which would add a line of our source."""
    note(f"warning: {message}")


def one_line(text: str) -> str:
    """Text with its control characters spelled out: a file's name must not steer the terminal."""
    return "".join(ascii(c)[1:-1] if c < " " or "\x7f" <= c <= "\x9f" else c for c in text)


def without_passwords(text: str) -> str:
    """Text without the login of a camera's address, which an error may quote as it was typed."""
    is_address = re.search(r"\b[a-z][a-z0-9+]+:[/\\]", text, re.IGNORECASE)
    return _SECRET.sub(r"\1***", _LOGIN.sub(r"\1***@", text)) if is_address else text


def escape_unprintable() -> None:
    """Let standard output print a file name that its encoding cannot hold."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A terminal shows it as a bar until the end."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    columns = BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), text
    # Given the stream itself, the bar goes on while a library's own output is being hidden.
    with Progress(*columns, console=Console(file=sys.stderr), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(one_line(without_passwords(label)), total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show that a job of unknown length goes on: as a bar on a terminal, and otherwise as a line at times."""
    stream, done, start_s = sys.stderr, threading.Event(), time.monotonic()

    def remind() -> None:
        while not stream.isatty() and not done.wait(_STILL_WORKING_S):
            elapsed_s = time.monotonic() - start_s
            print(f"rppg-dl: still {one_line(label)} after {elapsed_s:.0f} s", file=stream, flush=True)

    reminder = threading.Thread(target=remind, daemon=True)
    reminder.start()
    try:
        with progress(label):
            yield
    finally:
        done.set()
        reminder.join()
