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
from steelsched.experiment.executors.deadline import Deadline

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class WorkerDiedError(SteelschedError):
    """A worker process ended in the middle of a task."""


class Worker:
    """Leads a process group: Ctrl-C reaches only the parent, and one kill ends its solvers."""

    def __init__(self) -> None:
        self._killing = threading.Lock()
        self._killed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            **own_process_group(),
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, pickled_call: bytes) -> bytes:
        """Have the worker make the call, and wait for the answer that `unpack` reads."""
        process = self._process
        assert process.stdin and process.stdout
        timer, passed = None, list[str]()

        def stop(deadline: Deadline) -> None:
            passed.append(deadline.message)
            self.kill()

        try:
            pickle.dump(pickled_call, process.stdin)
            process.stdin.flush()
            while not isinstance(message := pickle.load(process.stdout), bytes):
                if timer:
                    timer.cancel()
                if message:
                    timer = threading.Timer(
                        min(message.seconds, threading.TIMEOUT_MAX), stop, [message]
                    )
                    timer.daemon = True
                    timer.start()
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.kill()
            cause = passed[0] if passed else _cause_of_death(process.pid, process.returncode)
            raise WorkerDiedError(cause) from None
        finally:
            if timer:
                timer.cancel()
        return message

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


def own_process_group() -> dict[str, Any]:
    """The arguments of Popen that keep a terminal's Ctrl-C from the new process."""
    if sys.platform == "win32":  # which ignores start_new_session
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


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
