"""Output folders. Each lists the files written there, so that only those are ever replaced."""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from steelsched.errors import InputError
from steelsched.files.storage import atomic

MANIFEST = ".steelsched.json"
FORMAT = 1


class Manifest(NamedTuple):
    """A folder's kind and its files' digests. While files are being replaced each has two."""

    kind: str
    files: dict[str, list[str]]
    complete: bool = True

    def encode(self) -> bytes:
        return json.dumps({"format": FORMAT, **self._asdict()}, indent=1).encode() + b"\n"


def read_manifest(folder: Path) -> Manifest | None:
    try:
        found = json.loads((folder / MANIFEST).read_bytes())
        files = {
            name: list(sums) for name, sums in found["files"].items() if Path(name).name == name
        }
        return Manifest(str(found["kind"]), files, bool(found["complete"]))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def require_complete(folder: Path) -> None:
    if (manifest := read_manifest(folder)) and not manifest.complete:
        raise InputError(f"{folder}: writing this {manifest.kind} was cut short; write it again")


def edited_files(folder: Path) -> list[str]:
    """The files that were written here and have been changed since."""
    manifest = read_manifest(folder)
    return [
        name
        for name, sums in (manifest.files.items() if manifest else ())
        if (folder / name).exists()
        and not ((folder / name).is_file() and _digest((folder / name).read_bytes()) in sums)
    ]


def check_folder(path: str | Path, kind: str, names: Collection[str]) -> None:
    """Raise InputError unless these files can be written there at no loss to the user."""
    folder = Path(path)
    atomic.require_writable(folder.resolve(), path)
    manifest = read_manifest(folder)
    ours = manifest.files if manifest else {}
    remedy = "choose another place, or move it away first"
    if manifest and manifest.kind != kind and any((folder / name).exists() for name in ours):
        raise InputError(f"{path} holds an earlier {manifest.kind}, not a {kind}; {remedy}")
    if edited := edited_files(folder):
        raise InputError(f"{folder / edited[0]} was edited after steelsched wrote it; {remedy}")
    for name in names:
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(f"{folder / name} was not written by steelsched; {remedy}")


def write_folder(path: str | Path, files: Mapping[str, bytes], kind: str) -> None:
    """Write the files, replacing an earlier output of the same kind and keeping all else."""
    check_folder(path, kind, files)
    replace_folder(path, files, kind)


def replace_folder(
    path: str | Path, files: Mapping[str, bytes], kind: str, reserved: Collection[str] = ()
) -> None:
    """Write the files unchecked. `reserved` files are removed: readers would take them as ours."""
    folder = Path(path).resolve()
    old = read_manifest(folder) or Manifest(kind, {})
    new = Manifest(kind, {name: [_digest(content)] for name, content in files.items()})
    stale = {*old.files, *reserved} - files.keys()
    with atomic.errors_naming(path):
        for name in (*files, *stale):
            atomic.require_closed(folder / name)
        folder.parent.mkdir(parents=True, exist_ok=True)
        whole = _can_swap(folder, {*files, *stale, MANIFEST})
        draft = atomic.draft_path(folder.parent if whole else folder)
        try:
            draft.mkdir()
            for name, content in {**files, MANIFEST: new.encode()}.items():
                atomic.write_to_disk(draft / name, content)
            with atomic.uninterrupted():
                if whole:
                    _swap(draft, folder)
                else:
                    _move_in(draft, folder, old, new, stale)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _digest(content: bytes) -> str:
    """A short hash that ignores line ends, which version control may change."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _can_swap(folder: Path, ours: set[str]) -> bool:
    if not folder.exists():
        return True
    in_use = folder == Path.cwd() or os.path.ismount(folder)
    only_ours = all(entry.name in ours for entry in folder.iterdir())
    return only_ours and not in_use and os.access(folder.parent, os.W_OK)


def _swap(draft: Path, folder: Path) -> None:
    if not folder.exists():
        draft.rename(folder)
        return
    shutil.copymode(folder, draft)
    former = folder.rename(atomic.draft_path(folder.parent))
    try:
        draft.rename(folder)
    except OSError:
        former.rename(folder)
        raise
    shutil.rmtree(former, ignore_errors=True)


def _move_in(draft: Path, folder: Path, old: Manifest, new: Manifest, stale: set[str]) -> None:
    """Replace file by file. Until the last, the manifest tells readers not to trust the folder."""
    both = {n: old.files.get(n, []) + new.files.get(n, []) for n in old.files | new.files}
    atomic.write_file(folder / MANIFEST, Manifest(new.kind, both, complete=False).encode())
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    for name in (*new.files, MANIFEST):
        (draft / name).replace(folder / name)
