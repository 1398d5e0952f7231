"""From a file to UTF-8 text of a bounded size."""

import codecs
import io
import re
import sys
from pathlib import Path

from isal import igzip, isal_zlib

from exporter.backtest.diagnostics import InputError, Notes
from exporter.backtest.inputs.files.hints import STREAM

MAX_BYTES = 128 << 20
"""The size of one file, both before and after it is unpacked."""
MAX_CELLS = 10_000_000
MAX_SERIES = 10_000

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a workbook or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "is a workbook; save the table as CSV",
    b"PAR1": "is Parquet; save the table as CSV",
    b"\x1f\x8b": "is gzipped twice; unpack it once",
    b"BZh9": "is packed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "is packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "is packed with zstd; unpack it, or use gzip",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "cp949", "gb18030", "big5"]
_EXCERPT_BYTES = 1 << 16


def too_many(limit: int, things: str) -> InputError:
    """The error for a file that is past one of the limits."""
    return InputError(f"has more than the limit of {limit:,} {things}; split it")


def load(path: Path) -> bytes:
    """The bytes of a file or of standard input, unpacked if they are gzipped."""
    try:
        if path == STREAM:
            content = _bounded(sys.stdin.buffer.read(MAX_BYTES + 1))
        else:
            with path.open("rb") as file:
                content = _bounded(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with igzip.open(io.BytesIO(content)) as unpacked:  # type: ignore[no-untyped-call]
            return _bounded(unpacked.read(MAX_BYTES + 1))
    except (OSError, EOFError, isal_zlib.error):  # type: ignore[misc]
        raise InputError("is a gzip file that is damaged or cut short") from None


def _bounded(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise InputError(f"holds more than the limit of {MAX_BYTES >> 20} MiB; split it")
    return content


def as_utf8(content: bytes, encoding: str | None, notes: Notes) -> bytes:
    """Text with no byte-order mark, and with every line end a line feed."""
    for signature, cause in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(cause)
    if encoding := encoding or _wide_encoding(content):
        try:
            content = content.decode(encoding).encode()
        except UnicodeError:
            raise InputError(f"is not {encoding} text; name its encoding with --encoding") from None
    elif not content.isascii():
        content = _from_unknown_encoding(content, notes)
    # Files joined with `cat` have a mark at each seam.
    content = content.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a\0")
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for encoding, high_bytes in ("utf-16-le", head[1::2]), ("utf-16-be", head[::2]):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return None


def _from_unknown_encoding(content: bytes, notes: Notes) -> bytes:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        first = error.start
    else:
        return content
    excerpt = content[max(first - 100, 0) : first + _EXCERPT_BYTES]
    if re.search(rb"[\x01-\x08]", excerpt):  # Control codes.
        raise InputError("is not text")
    page = _code_page(excerpt)
    line = content.count(b"\n", 0, first) + 1
    notes.warn(f"line {line} is not UTF-8, so it is read as {page}; if wrongly, give --encoding")
    if page != "cp1252":
        return content.decode(page, "replace").encode()
    # What is valid UTF-8 stays so: one pasted letter should not garble the rest.
    # The other bytes are decoded to the code points from U+DC80 up, and then replaced.
    strays = {0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)}
    return content.decode(errors="surrogateescape").translate(strays).encode()


def _code_page(excerpt: bytes) -> str:
    # A few names are too little for a statistical guess, so the plain cases are settled first.
    runs = re.findall(rb"[\x80-\xff]{4,}", excerpt)
    if not any("\ufffd" in run.decode(errors="replace") for run in runs):
        return "cp1252"  # Accents, one or two at a time.
    if re.search(rb"[\xe0-\xff]{4}", excerpt):
        return "cp1251"  # Small Cyrillic letters.
    from charset_normalizer import from_bytes

    words = dict.fromkeys(word for word in re.split(rb"[,;\t\r\n]", excerpt) if not word.isascii())
    guess = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
