"""The one table in a zip archive, or in a file that gzip, bzip2 or xz compressed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from convsf.checks import near_miss
from convsf.errors import InputError
from convsf.files import decoding
from convsf.files.cells import folded
from convsf.files.source import base_name, read_limited

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, rb"\xfd7zXZ": lzma.open,
}  # fmt: skip
_NO_TABLE = re.compile(r"(?i)(^|/)(__MACOSX/|\.)|/$|\.(pdf|html?|xml|json|png|jpe?g|docx?|md)$")
# What DWD and ECA&D pack beside their data, and the usual notes.
_DESCRIPTION = re.compile(
    r"(?i)meta(?![a-z])|metadat|read.?me|lees.?mij|lies.?mich|licen[cs]e|legend|(stations|sources|elements)\.txt"
)
_DAMAGED = (
    OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile,
)  # fmt: skip
_START = 50_000  # bytes within which a table names its columns


def _member(archive: zipfile.ZipFile, path: str, sheet: object, expect: Sequence[str]) -> str:
    """Return the file that `sheet` names, or else the only one that may hold the table."""
    names = [name for name in archive.namelist() if not _NO_TABLE.search(name)]
    names = names[:1000]  # so that choosing stays quick
    if sheet is not None:
        named = [
            name for name in names if folded(str(sheet)) in map(folded, (name, base_name(name)))
        ]
        if len(named) == 1:
            return named[0]
    found = [name for name in names if not _DESCRIPTION.match(base_name(name))] or names
    if len(found) > 1 and expect:

        def has_column(name: str) -> bool:
            with archive.open(name) as stream:
                start = folded(stream.read(_START).decode("utf-8", "ignore"))
            return name.lower().endswith("xlsx") or any(folded(each) in start for each in expect)

        found = list(filter(has_column, found)) or found
    if not found:
        raise InputError(f"{path} is a zip archive with no table in it")
    if len(found) > 1:
        listed = ", ".join([*map(repr, found[:12]), *(["..."] if found[12:] else [])])
        hint = "" if sheet is None else near_miss(sheet, found)
        raise InputError(f"{path} holds the files {listed}; choose one with `sheet`{hint}")
    return found[0]


def unpack(
    content: bytes, path: str, sheet: str | int | None, expect: Sequence[str]
) -> tuple[bytes, str]:
    """Return the bytes of the table, and its name within a zip archive ("" if there is none)."""
    try:
        for start, opener in _COMPRESSED.items():
            if re.match(start, content):
                with opener(io.BytesIO(content)) as stream:
                    return read_limited(stream, f"{path}, when unpacked,"), ""
        if not content.startswith(ZIP):
            return content, ""
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "[Content_Types].xml" in archive.namelist():  # a workbook
                return content, ""
            if "mimetype" in archive.namelist():
                raise InputError(f"{path} is an OpenDocument file; save its table as .xlsx or .csv")
            member = archive.getinfo(_member(archive, path, sheet, expect))
            if member.file_size > decoding.MAX_BYTES:
                raise InputError(f"{path}, when unpacked, is too large: {decoding.LIMITS}")
            with archive.open(member) as stream:
                return read_limited(stream, f"{path}, when unpacked,"), member.filename
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(
            f"{path} is damaged, is cut short, or has a password; get the file again, or save its "
            "table as .xlsx or .csv"
        ) from error
