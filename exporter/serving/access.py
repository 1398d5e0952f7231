"""Who may ask: a client that sends the bearer token, or a browser that has signed in with it.

A browser's cookie is a time of expiry signed with the token. So it never holds the token, every
replica accepts it, it outlasts a restart, and a new token signs everyone out.
"""

import hmac
import re
from pathlib import Path

from detectors.durations import DAY
from exporter.serving.server import Request

COOKIE = "anomaly_exporter_session"
SESSION = 30 * DAY
_SESSIONS = re.compile(rf"(?:^|;)\s*{COOKIE}=([0-9]{{1,12}})\.([0-9a-f]{{64}})")


def is_allowed(request: Request, token_file: str | None, now: float) -> bool:
    if not token_file:
        return True
    token = _read(token_file)
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer" and _is_token(offered.encode("latin-1"), token):
        return True
    return bool(token) and any(
        now < int(expiry) and hmac.compare_digest(signature, _sign(expiry, token))
        for expiry, signature in _SESSIONS.findall(request.headers.get("Cookie", ""))
    )


def sign_in(offered: str, token_file: str, now: float, *, secure: bool) -> str | None:
    """A Set-Cookie header's value, if this is the token."""
    token, expiry = _read(token_file), f"{now + SESSION:.0f}"
    if not _is_token(offered.encode(), token):
        return None
    # Lax sends it along when a link in a chat is followed. With no Path, it stays under a proxy's.
    cookie = f"{COOKIE}={expiry}.{_sign(expiry, token)}; Max-Age={SESSION:.0f}"
    return f"{cookie}; HttpOnly; SameSite=Lax" + "; Secure" * secure


def _read(token_file: str) -> bytes:
    """Empty if it cannot be read, which lets nobody in."""
    try:
        return Path(token_file).read_bytes().removeprefix(b"\xef\xbb\xbf").strip()
    except OSError:
        return b""


def _is_token(offered: bytes, token: bytes) -> bool:
    return bool(token) and hmac.compare_digest(offered.strip(), token)


def _sign(expiry: str, token: bytes) -> str:
    return hmac.new(token, f"session until {expiry}".encode(), "sha256").hexdigest()
