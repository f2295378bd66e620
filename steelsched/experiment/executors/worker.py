"""The program of a worker process: calls come on standard input, answers go to standard output."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from typing import BinaryIO

from steelsched.experiment.executors import deadline


def serve() -> None:
    # Private copies of the pipes, so that a solver's own reads and prints cannot touch them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()

    def send(message: object) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    deadline.tell_parent = send
    try:
        while True:
            send(_answer(calls.get()))
    finally:
        _end()


def _answer(call: bytes) -> bytes:
    """The pickled triple (result, error, traceback)."""
    try:
        return pickle.dumps((pickle.loads(call)(), None, ""))
    except Exception as error:
        trace = traceback.format_exc()
        try:
            answer = pickle.dumps((None, error, trace))
            pickle.loads(answer)
        except Exception:  # not every library's errors survive pickling
            answer = pickle.dumps((None, RuntimeError(repr(error)), trace))
        return answer


def _listen(requests: BinaryIO, calls: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent ends, even by kill -9."""
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        _end()


def _end() -> None:
    """End this process and the solvers that it started, which are in its process group."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(os.getpid())], capture_output=True)
    elif os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    serve()
