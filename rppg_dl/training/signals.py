"""A scheduler's warnings, held back until the step is done and saved."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.utilities.exceptions import SIGTERMException

# SLURM ends a job with SIGTERM. submitit asks for SIGUSR2 first, or SIGUSR1, and requeues the job on it.
_WARNINGS = [getattr(signal, name) for name in ("SIGUSR2", "SIGUSR1", "SIGTERM") if hasattr(signal, name)]


class HeldSignals:
    """Inside this context, a warning waits for `release` or for the context's end.

    It then has its usual effect: submitit requeues the job and exits, and without a handler the program ends.
    """

    def __init__(self) -> None:
        self._handlers: dict[int, Any] = {}
        self._held: set[int] = set()

    def __enter__(self) -> Self:
        for number in _WARNINGS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) not in (None, signal.SIG_IGN):
                self._handlers[number] = signal.getsignal(number)
        self.hold()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self.release()

    def hold(self) -> None:
        """Take the signals over. Lightning would end a fit on a SIGTERM that submitit means to outlast."""
        for number in self._handlers:
            signal.signal(number, lambda arrived, _: self._held.add(arrived))

    def arrived(self, trainer: Trainer) -> bool:
        """Whether any rank holds one. Every rank must ask, and then they all hold it."""
        if trainer.world_size > 1:
            own = [float(number in self._held) for number in _WARNINGS]
            counts = trainer.strategy.reduce(
                torch.tensor(own, device=trainer.strategy.root_device), reduce_op="sum"
            )
            agreed = {number for number, count in zip(_WARNINGS, counts.tolist(), strict=True) if count}
            self._held |= agreed & self._handlers.keys()
            return bool(agreed)
        return bool(self._held)

    def release(self) -> None:
        """Let those that are held take effect."""
        for number in _WARNINGS:
            if number in self._held:
                self._held.remove(number)
                if not callable(handler := self._handlers[number]):
                    raise SystemExit(128 + number)
                handler(number, None)


@contextmanager
def usual_exits() -> Iterator[None]:
    """Lightning turns Ctrl-C into an exit and leaves it ignored, and after SIGTERM it exits with status 0."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SIGTERMException as stop:
        raise SystemExit(128 + signal.SIGTERM) from stop
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from stop


def leave_sigterm_to_parent() -> None:
    """Keep a worker alive through a SIGTERM to the whole job, which would fail the unsaved step."""
    if sys.platform != "linux":
        return

    def end_when_the_parent_says() -> None:
        while signal.sigwaitinfo({signal.SIGTERM}).si_pid != os.getppid():
            pass
        os._exit(0)

    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    threading.Thread(target=end_when_the_parent_says, daemon=True).start()
