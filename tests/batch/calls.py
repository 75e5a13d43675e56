"""Functions for worker processes to run."""

import logging
import os
import pickle
import signal
import time

from netcert.batch.tasks import analyse
from netcert.errors import InputError


def die():
    os.write(2, b"last words\n")
    os.kill(os.getpid(), signal.SIGKILL)


def refuse():
    raise InputError("not like that")


def chatter():
    os.write(1, b"a solver's banner\n")
    logging.getLogger("netcert.solvers").warning("compiling")
    return 42


def hoard(size):
    kept = b"x" * size
    time.sleep(600)
    return len(kept)


def thread_counts():
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    return {each["num_threads"] for each in threadpool_info()}


def analyse_or_misbehave(pickled, *question):
    name = pickle.loads(pickled).name
    if name == "hang":
        time.sleep(600)
    if name == "die":
        die()
    return analyse(pickled, *question)
