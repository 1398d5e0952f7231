"""The alert rules that a server says it evaluates."""

import msgspec

from exporter.source.client import Client
from exporter.source.errors import SourceError


class _Rule(msgspec.Struct, rename="camel"):
    name: str = ""
    last_error: str | None = None


class _Group(msgspec.Struct):
    rules: list[_Rule] | None = None


class _Data(msgspec.Struct):
    groups: list[_Group] | None


class _Reply(msgspec.Struct):
    data: _Data


def alerts(client: Client) -> dict[str, str]:
    """By name, why each one's last evaluation failed, or "". Raises SourceError."""
    body = client.request("/api/v1/rules", [("type", "alert")])
    try:
        groups = msgspec.json.decode(body, type=_Reply).data.groups or []
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise SourceError("reply", f"not a list of rules ({error})") from None
    errors: dict[str, str] = {}
    for rule in (rule for group in groups for rule in group.rules or []):
        errors[rule.name] = errors.get(rule.name) or rule.last_error or ""
    return errors
