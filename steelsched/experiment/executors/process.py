"""One worker process, as its parent sees it."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from steelsched.errors import SteelschedError

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class WorkerDiedError(SteelschedError):
    """A worker process ended in the middle of a task."""


class Worker:
    """Leads a session of its own: Ctrl-C reaches only the parent, and one kill ends its solvers."""

    def __init__(self) -> None:
        self._killing = threading.Lock()
        self._killed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, pickled_call: bytes) -> bytes:
        """Have the worker make the call, and wait for the answer that `unpack` reads."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickled_call, process.stdin)
            process.stdin.flush()
            answer: bytes = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.kill()
            raise WorkerDiedError(_cause_of_death(process.pid, process.returncode)) from None
        return answer

    def kill(self) -> None:
        """End the worker and all that it started. Safe from any thread, and more than once."""
        with self._killing:
            if self._killed:
                return
            self._killed = True
            if sys.platform == "win32":
                command = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
                subprocess.run(command, capture_output=True, check=False)
            else:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            for pipe in (self._process.stdin, self._process.stdout):
                assert pipe
                with suppress(OSError):
                    pipe.close()


def unpack(answer: bytes) -> Any:
    """A call's result, or its error raised here with the worker's traceback as a note."""
    result, error, trace = pickle.loads(answer)
    if error is not None:
        error.add_note(trace)
        raise error
    return result


def _cause_of_death(pid: int, status: int) -> str:
    if status >= 0:
        return f"its worker (process {pid}) died with exit status {status}"
    hint = ", which may mean that memory ran out" if status == -signal.SIGKILL else ""
    return f"its worker (process {pid}) died of signal {-status}{hint}"
