"""Command lines for the user to paste, quoted for this system's shells."""

import re
import shlex
import sys


def command_line(*words: object) -> str:
    """The words as one line for a POSIX shell or, on Windows, for cmd and PowerShell."""
    quote = _windows_quote if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _windows_quote(word: str) -> str:
    # subprocess.list2cmdline quotes only white space, and leaves & > , ; ( to the shell.
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    escaped = re.sub(r'(\\+)("|$)', r"\1\1\2", word).replace('"', '""')
    return f'"{escaped}"'
