"""The fingerprints of the tasks whose user code failed, so that later steps go on without them."""

from pathlib import Path

FAILED = ".failed"


def read_failures(root: Path) -> set[str]:
    try:
        return set((root / FAILED).read_text("ascii", "replace").split())
    except OSError:
        return set()


def add_failure(root: Path, fingerprint: str) -> None:
    with (root / FAILED).open("a", encoding="ascii") as file:
        file.write(f"{fingerprint}\n")
