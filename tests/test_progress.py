import sys
import time

import pytest

from steelsched import progress


@pytest.mark.parametrize(("terminal", "shown"), [(True, "3/10 runs"), (False, "3 of 10 runs\n")])
def test_progress(monkeypatch, capsys, terminal, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0.01)
    err, deadline = "", time.monotonic() + 60
    with progress.progress("Simulating", 10, "runs", lambda: 3, delay=0):
        while shown not in err and time.monotonic() < deadline:
            time.sleep(0.05)
            err += capsys.readouterr().err
    assert shown in err and ("\r" in err) == terminal
