"""Reads a TOML file however an editor saved it."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomli

from detectors.settings import SettingError

MAX_BYTES = 4 << 20


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise SettingError(f"cannot be read: {error.strerror}") from None
    if len(content) > limit:
        raise SettingError(f"is larger than the limit of {limit >> 20} MiB")
    return content


def decode(content: bytes) -> str:
    """With line feeds, and U+FFFD for each byte that is not in the file's encoding."""
    text = content.decode(_encoding(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def parse(content: bytes) -> dict[str, Any]:
    text = decode(content)
    try:
        document = tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise SettingError(f"is not valid TOML: {error}") from None
    # A legacy code page is harmless in a comment. In a value it could only be guessed at.
    if "\ufffd" in repr(document):
        lines = enumerate(text.split("\n"), 1)
        found = (n for n, line in lines if "\ufffd" in line and not line.lstrip().startswith("#"))
        raise SettingError(f"line {next(found, 1)} is not UTF-8; save the file as UTF-8")
    return document


def rewrite(content: bytes, change: Callable[[str], str]) -> bytes:
    """`change` sees text with line feeds. The file keeps its encoding and its line endings."""
    encoding, errors = _codec(content)
    saved = content.decode(encoding, errors)
    text = saved.removeprefix("\ufeff")
    start = saved[: len(saved) - len(text)]
    text = text.rstrip("\x1a\0")
    end = saved[len(start + text) :]
    newline = next((each for each in ("\r\n", "\r") if each in text), "\n")
    text = change(re.sub("\r\n?", "\n", text))
    return (start + text.replace("\n", newline) + end).encode(encoding, errors)


def _codec(content: bytes) -> tuple[str, str]:
    """An encoding and an error handler under which every byte survives a round trip."""
    if len(content) % 4 == 0 and content[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        return "utf-32-le" if content[0] else "utf-32-be", "strict"
    if content[:2] == b"\xff\xfe" or content[1:2] == b"\0":
        return "utf-16-le", "surrogatepass"
    if content[:2] == b"\xfe\xff" or content[:1] == b"\0":
        return "utf-16-be", "surrogatepass"
    return "utf-8", "surrogateescape"  # A comment may be in a legacy code page.


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return "utf-8-sig"
