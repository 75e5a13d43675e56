"""The program that a worker process runs: take a call from the parent, answer it, and repeat."""

import logging
import os
import pickle
import queue
import signal
import threading
from contextlib import suppress
from typing import BinaryIO

from netcert.errors import InputError

# A Dask worker outlives a batch that was killed, and must not keep its processes for ever.
IDLE_SECONDS = 600


class _Warnings(logging.Handler):
    def __init__(self, answers: BinaryIO) -> None:
        super().__init__(logging.WARNING)
        self.answers = answers

    def emit(self, record: logging.LogRecord) -> None:
        _send(self.answers, "warning", record.getMessage())


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move to descriptors of their own, where no solver's printing can reach them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logging.getLogger("netcert").addHandler(_Warnings(answers))
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    with suppress(queue.Empty):
        while True:
            _send(answers, *_answer(calls.get(timeout=IDLE_SECONDS)))
    os._exit(0)


def _listen(requests: BinaryIO, calls: queue.SimpleQueue[bytes]) -> None:
    """Queue the calls. The pipe closes when the parent dies, and then even a busy worker ends."""
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(call: bytes) -> tuple[str, object]:
    try:
        function, arguments = pickle.loads(call)
        return "value", function(*arguments)
    except InputError as error:
        return "input", str(error)
    except MemoryError:
        return "memory", "the worker ran out of memory"
    except Exception as error:
        return "crash", f"internal fault: {type(error).__name__}: {error}"


def _send(answers: BinaryIO, kind: str, content: object) -> None:
    answers.write(pickle.dumps((kind, content)))
    answers.flush()


if __name__ == "__main__":
    serve()
