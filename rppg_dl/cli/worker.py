"""The life of a process that `workers` starts: it takes items from one pipe, and answers on another."""

import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import IO, Any, NamedTuple, NoReturn


class Channel(NamedTuple):
    """One end of a pair of pipes between the command and a worker."""

    incoming: IO[bytes]
    outgoing: IO[bytes]

    @classmethod
    def over(cls, reading: int, writing: int) -> "Channel":
        """The channel that owns these file descriptors."""
        return cls(os.fdopen(reading, "rb"), os.fdopen(writing, "wb"))

    def send(self, message: object) -> None:
        pickle.dump(message, self.outgoing)
        self.outgoing.flush()

    def receive(self) -> Any:
        return pickle.load(self.incoming)

    def close(self) -> None:
        self.incoming.close()
        self.outgoing.close()


def main() -> NoReturn:
    """Take the job from standard input, fork the other workers if there are any, and serve."""
    own = Channel.over(os.dup(0), os.dup(1))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a component prints must not get among the results
    try:
        job, shared, pipes = own.receive()
    except EOFError:
        os._exit(0)
    others, copies = [Channel.over(*ends) for ends in pipes], []
    for module in shared if others else ():
        with suppress(Exception):  # the job meets it again, and says what is wrong
            import_module(module)
    # A pipe ends only when every process has let go of it, and that is how a crash is noticed.
    while others:
        channel = others.pop()
        if not (copy := os.fork()):
            for each in (own, *others):
                each.close()
            _serve(job, channel)
        channel.close()
        copies.append(copy)
    _serve(job, own, copies)


def _serve(job: Callable[[Any], Any], channel: Channel, copies: Sequence[int] = ()) -> NoReturn:
    items: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(channel, items, copies), daemon=True).start()
    while True:
        answer: tuple[Any, BaseException | None]
        try:
            answer = job(items.get()), None
        except Exception as error:
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            answer = None, error
        sys.stdout.flush()
        with suppress(BrokenPipeError):
            channel.send(answer)


def _listen(channel: Channel, items: SimpleQueue[Any], copies: Sequence[int]) -> NoReturn:
    """Pass on the items. When the command closes the pipe, or dies, end at once."""
    try:
        while True:
            items.put(channel.receive())
    finally:
        for copy in copies:
            os.kill(copy, signal.SIGKILL)
            os.waitpid(copy, 0)
        os._exit(0)
