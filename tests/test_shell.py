import shlex
import sys
from pathlib import Path

import pytest

from steelsched.shell import command_line


def test_a_posix_shell_reads_the_words_back(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert shlex.split(command_line("a b", Path("it's"), "x>y", 3)) == ["a b", "it's", "x>y", "3"]


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\plans\week.xlsx", r"C:\plans\week.xlsx"),
        ("week 11.xlsx", '"week 11.xlsx"'),
        ("R&D", '"R&D"'),
        ("alpha=[0.1,0.2]", '"alpha=[0.1,0.2]"'),
        ("my plans\\", '"my plans\\\\"'),
        ('6" slab', '"6"" slab"'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes(monkeypatch, word, quoted):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(word) == quoted
