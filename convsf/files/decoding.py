"""From a file's bytes to its text."""

import codecs
import re

from convsf.errors import InputError
from convsf.files.writing import FilePath

# A century of hourly data is 877,000 rows, and about 90 MB.
MAX_ROWS = 5_000_000
MAX_BYTES = 500_000_000
LIMITS = f"the limit is {MAX_ROWS:,} rows and {MAX_BYTES // 10**6} MB"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "an archive within an archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"GRIB\x00": "a GRIB file",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\x89HDF": "an HDF or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"{\\rtf": "a rich-text document",
}
_CODE_PAGES = (*(f"cp{n}" for n in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950")
# Windows-1252 with its five gaps filled, so that every byte can be read and got back.
_WESTERN = "".join(bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(256))
_NOISE = re.compile("\x1b\\[[0-9;]*m|[\x00\x01\x1a\ufeff\u200b]")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(content: bytes, path: FilePath, encoding: str | None) -> tuple[str, str]:
    """Return the text, with plain line ends, and the code page if it had to be guessed.

    Digits and separators are the same in all Windows code pages, so the guess can garble a
    name but not a number.
    """
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{path} is {kind}; save its table as .xlsx or .csv")
    if content[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive; unpack it, and give the file of the table")
    chosen = encoding or _marked_encoding(content) or "utf-8"
    assumed = ""
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError.must_be(
            "encoding", encoding, "a name such as utf-8, utf-16 or cp1252"
        ) from None
    except UnicodeError:
        if encoding or chosen != "utf-8":
            raise InputError(
                f"{path} is cut short, or is not {chosen} text; give its encoding with `encoding`"
            ) from None
        text, assumed = _decode_unmarked(content)
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 8:
        raise InputError(f"{path} is neither text nor an .xlsx workbook (or needs `encoding`)")
    if any(character in text for character in "\x1b\x00\x01\x1a\ufeff\u200b"):
        text = _NOISE.sub("", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), assumed


def _decode_unmarked(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", "surrogateescape")
    sample = re.findall("[^\x00-\x7f]", text[:100_000])
    stray = sum("\udc80" <= character <= "\udcff" for character in sample)
    if 2 * stray <= len(sample):  # UTF-8 into which a few foreign bytes were pasted
        return re.sub("[\udc80-\udcff]", lambda m: _WESTERN[ord(m[0]) - 0xDC00], text), "cp1252"
    # No Western word is all accented letters; of the other alphabets, Cyrillic is the commonest.
    in_words = sum(map(len, re.findall(b"[\xc0-\xff]{3,}", content[:100_000])))
    if 3 * in_words > 2 * len(sample) and b"\x98" not in content:
        return content.decode("cp1251"), "cp1251"
    return codecs.charmap_decode(content, "strict", _WESTERN)[0], "cp1252"  # type: ignore[arg-type]


def other_readings(text: str, guessed: str) -> list[str]:
    """Return what a text that was read in a `guessed` code page would be in the others."""
    letters = _WESTERN if guessed == "cp1252" else bytes(range(256)).decode("cp1251", "replace")
    if not guessed or text.isascii() or not set(text) <= set(letters):
        return []
    raw = bytes(map(letters.index, text))
    return [raw.decode(page, "replace") for page in _CODE_PAGES]
