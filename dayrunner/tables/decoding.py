"""Reads a file as text, detecting its encoding."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from dayrunner.tables.table import MAX_FILE_BYTES
from dayrunner_core.errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN_LETTERS = "À-ÏÑ-ÖØ-Üß-ïñ-öø-ü"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f\xa0ºª°’–{_WESTERN_LETTERS}]|[^\x00-\x7f]{{3}}|[a-z][–’À-Ü][a-z]{{2}}"
)


class DecodedText(NamedTuple):
    content: str
    is_guess: bool = False  # The file is in a code page that it does not name, and was read as Windows-1252.


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: larger than {max_bytes:,} bytes, which is the limit")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def decode(path: Path, data: bytes, code_page: str | None = None) -> DecodedText:
    """Detect UTF-8, UTF-16 and UTF-32. `code_page` is used only for a file that is none of these."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None
    ) or _unmarked_utf16(data)
    is_guess = False
    try:
        try:
            content = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            is_guess = code_page is None
            content = data.decode(code_page) if code_page else _decode_mixed(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not valid {encoding or code_page}") from None
    content = content.rstrip("\x1a\x00")
    if "\x00" in content:
        raise InputError(f"{path}: not a text file; it holds zero bytes")
    content = content.replace("\ufeff", "")  # Concatenated files have byte order marks in the middle too.
    if content.lstrip().startswith("```"):
        content = re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", content)
    return DecodedText(content, is_guess)


def reads_as_western(text: str) -> bool:
    """Whether Windows-1252 looks right. A wrong code page gives runs of accents, or signs in words."""
    return not _NOT_WESTERN.search(text)


def _decode_mixed(data: bytes) -> str:
    """Decode as UTF-8, and invalid bytes as Windows-1252: a file written by two programs can mix them."""
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(stray)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:400]
    for encoding, high_bytes, low_bytes in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high_bytes.count(0) > len(start) // 4 > low_bytes.count(0):
            return encoding
    return None
