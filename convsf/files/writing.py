"""Writing a file whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from convsf.errors import InputError

FilePath = str | os.PathLike[str]


def check_writable(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> None:
    """Refuse an output that cannot be written, or that is one of the `inputs`."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
        for source in inputs:
            if source and path.exists() and os.path.exists(source) and path.samefile(source):
                raise InputError(f"cannot write {path}: it is the input; choose another name")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _replace(draft: Path, target: Path, name: FilePath) -> None:
    try:
        draft.replace(target)
    except PermissionError:  # the folder took the draft; Windows keeps a file that is open
        raise InputError(
            f"cannot write {name}: the file is in use; close it in the other program, or choose "
            "another name"
        ) from None


def write_whole(path: FilePath, content: bytes) -> None:
    """Write beside `path` and rename, so that a failure leaves the old file as it was."""
    check_writable(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(content)  # a device or a pipe must not be replaced
            return
        target = Path(path).resolve()
        draft = target.with_name(f".convsf-{os.getpid()}.part")
        try:
            draft.write_bytes(content)
            _replace(draft, target, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
