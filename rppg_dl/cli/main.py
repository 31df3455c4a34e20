"""The entry point: picks the command, and turns what goes wrong into one line and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from rppg_dl.cli import terminal
from rppg_dl.cli.arguments import HYDRA_COMMANDS, parse
from rppg_dl.errors import InputError
from rppg_dl.libraries import what_to_install

# As a shell reports a program that SIGINT or SIGPIPE ended.
INTERRUPTED, PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run `rppg-dl` and return its exit status."""
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt:
        terminal.note("interrupted")
        return INTERRUPTED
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

        return launch(argv[0], argv[1:]) or 0
    options = parse(argv)
    terminal.escape_unprintable()
    with warnings.catch_warnings():
        warnings.showwarning = terminal.show_warning
        module, _, function = options.run.partition(":")
        return getattr(import_module(f"rppg_dl.cli.{module}"), function)(options)
