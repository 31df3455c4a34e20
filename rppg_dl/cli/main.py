"""The entry point: picks the command, and turns what goes wrong into one line and an exit status."""

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from rppg_dl.cli import terminal
from rppg_dl.cli.arguments import HYDRA_COMMANDS, parse
from rppg_dl.errors import InputError
from rppg_dl.libraries import what_to_install

# As a shell reports a program that SIGINT, SIGPIPE or SIGTERM ended.
INTERRUPTED, PIPE_CLOSED, TERMINATED = 130, 141, 143


class _Terminated(KeyboardInterrupt):
    """Raised on SIGTERM, so that a timeout tidies up as Ctrl-C does."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run `rppg-dl` and return its exit status."""
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt as stop:
        terminal.note("interrupted")
        return TERMINATED if isinstance(stop, _Terminated) else INTERRUPTED
    except BrokenPipeError:
        # Python flushes again as it exits, and would report the same error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (InputError, OSError) as error:
        return terminal.error(error)
    except ImportError as error:
        if remedy := what_to_install(error):
            return terminal.error(InputError(remedy))
        raise
    return status


def _run(argv: list[str]) -> int:
    if argv and argv[0] in HYDRA_COMMANDS:
        from rppg_dl.cli.hydra_app import launch

        warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"  # without our source line
        return launch(argv[0], argv[1:]) or 0
    options = parse(argv)
    # On matrices this small its threads only wait, on the cores that decoding and the other videos need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python searches every library for garbage on its way out
    terminal.escape_unprintable()
    with warnings.catch_warnings(), _sigterm_raising():
        warnings.showwarning = terminal.show_warning
        module, _, function = options.run.partition(":")
        return getattr(import_module(f"rppg_dl.cli.{module}"), function)(options)


@contextmanager
def _sigterm_raising() -> Iterator[None]:
    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # `timeout` sends it twice
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
