"""The bytes of a file that is given by its path or as an open file, with its name and digest."""

import hashlib
import os
import re
from typing import IO, NamedTuple

from convsf.errors import InputError
from convsf.files import decoding
from convsf.files.writing import FilePath


class Content(NamedTuple):
    """A file's name for messages, the SHA-256 of its bytes, and the bytes."""

    name: str
    sha256: str
    data: bytes


File = FilePath | IO[bytes] | Content


def base_name(name: str) -> str:
    """Return a file's name without its folders, on any system."""
    return re.split(r"[/\\]", name)[-1]


def read_limited(stream: IO[bytes], subject: str) -> bytes:
    """Read a stream to its end. A pipe or an archive states no size that can be relied on."""
    blocks, size = [], 0
    while block := stream.read(1 << 22):
        if not isinstance(block, bytes):
            raise InputError(f"{subject} is open as text, but must be opened with mode 'rb'")
        blocks.append(block)
        size += len(block)
        if size > decoding.MAX_BYTES:
            raise InputError(f"{subject} is too large: {decoding.LIMITS}")
    return b"".join(blocks)


def read_content(file: File) -> Content:
    """Read a whole file. An open file is read from its start, and its name is only a label."""
    if isinstance(file, Content):
        return file
    name = str(file)
    try:
        if isinstance(file, str | os.PathLike):
            if os.stat(file).st_size > decoding.MAX_BYTES:
                raise InputError(f"{name} is too large: {decoding.LIMITS}")
            with open(file, "rb") as stream:
                data = read_limited(stream, name)
        else:
            name = base_name(str(getattr(file, "name", ""))) or "the file"
            if hasattr(file, "seekable") and file.seekable():
                file.seek(0)
            data = read_limited(file, name)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except (AttributeError, TypeError, ValueError):
        raise InputError.must_be(
            "path", file, "the name of a file, or a file open with mode 'rb'"
        ) from None
    return Content(name, hashlib.sha256(data).hexdigest(), data)
