"""Reads secrets, and keeps them out of messages."""

import json
import re
import threading
from pathlib import Path
from urllib.parse import quote, quote_plus

from exporter.config import document
from exporter.source.errors import SourceError

SHORTEST_SECRET = 4
"""Hiding a shorter string would only garble the message."""
MAX_REMEMBERED = 256
_BY_SHAPE = re.compile(
    r"eyJ[\w-]+\.[\w-]+\.[\w-]*"  # A JSON Web Token
    r"|(?<=Signature=)[0-9a-f]{64}"
    r"|(?<=_token['\"]:) ?['\"][^'\"]+['\"]"
)
"""A cloud's library makes or receives these where we cannot see them."""


class Secrets:
    """The secrets that have been used lately. Any thread may add to them."""

    def __init__(self) -> None:
        self._known: dict[str, None] = {}
        self._lock = threading.Lock()

    def add(self, *secrets: str | None) -> None:
        with self._lock:
            for secret in secrets:
                if secret and len(secret) >= SHORTEST_SECRET:
                    self._known[secret] = self._known.pop(secret, None)
            for oldest in list(self._known)[:-MAX_REMEMBERED]:
                del self._known[oldest]

    def scrub(self, text: str) -> str:
        """Hide every secret that a server or a library may have quoted."""
        with self._lock:
            spellings = {
                spelling
                for s in self._known
                for spelling in (s, quote_plus(s), quote(s, safe=""), json.dumps(s)[1:-1])
            }
        for secret in sorted(spellings, key=len, reverse=True):
            text = text.replace(secret, "<secret>")
        return re.sub(r"(?<=://)[^/\s]*@", "", _BY_SHAPE.sub("<secret>", text))


def read_secret(path: str) -> str:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise SourceError("auth", f"cannot read {path}: {error.strerror}") from None
    return document.decode(content).strip()


def is_token(text: str) -> bool:
    """Whether it can follow "Bearer" in a header."""
    return bool(re.fullmatch(r"[!-~]+", text))
