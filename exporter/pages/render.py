"""Fills the templates. Whatever they are given is escaped, and a page can load or run nothing."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup, escape

from exporter.pages import chart, findings, times
from exporter.pages.model import MAX_CHARTS, Incident, Report, Story
from exporter.pages.selection import lanes
from exporter.text import counted, printable
from exporter.window import Window

STYLE = files("exporter.pages").joinpath("templates/style.css").read_text("utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()
POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; base-uri 'none'; form-action 'self'"
)
"""The Content-Security-Policy. Each page carries it too, so that a saved one keeps it."""
LONGEST_NAME = 300
REPORT_CHARTS = 1500
"""Shared evenly by a report's incidents, though each has at least one."""
MAX_ROWS = 3000
"""Rows in each of a report's lists."""


def incident_page(story: Story, now: float, notes: Sequence[str], *, loading: bool) -> bytes:
    """While it is `loading`, the page has the browser ask for it again."""
    return _render("incident.html", story=story, now=now, notes=notes, loading=loading)


def list_page(
    incidents: Sequence[Incident], window: Window, notes: Sequence[str], version: str
) -> bytes:
    """`window` ends now."""
    return _render("list.html", incidents=incidents, window=window, notes=notes, version=version)


def sign_in_page(*, refused: bool) -> bytes:
    return _render("sign_in.html", refused=refused)


def problem_page(problem: str) -> bytes:
    return _render("problem.html", problem=problem)


def report(report: Report, zone: tzinfo, notes: Sequence[str]) -> Iterator[bytes]:
    """The report's HTML, a piece at a time."""
    limits = {"REPORT_CHARTS": REPORT_CHARTS, "MAX_ROWS": MAX_ROWS}
    return _pieces("report.html", zone, report=report, notes=notes, **limits)


def _render(template: str, **values: object) -> bytes:
    return b"".join(_pieces(template, UTC, **values))


def _pieces(template: str, zone: tzinfo, **values: object) -> Iterator[bytes]:
    text = _environment().get_template(template).generate(calendar=times.Calendar(zone), **values)
    return (piece.encode(errors="replace") for piece in text)


def _name(text: str) -> str:
    """A user's text, on one line of bounded length that cannot turn the text around it."""
    return printable(text[:LONGEST_NAME]) + "…" * (len(text) > LONGEST_NAME)


def _wrapping(text: str) -> Markup:
    """A name that may not fit across a phone breaks at its underscores."""
    escaped = escape(_name(text))
    return escaped.replace("_", Markup("_<wbr>")) if len(text) > 24 else escaped


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("exporter.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {"STYLE": STYLE, "POLICY": POLICY, "MAX_CHARTS": MAX_CHARTS}
    environment.globals |= {"chart": chart, "findings": findings, "lanes": lanes}
    environment.filters |= {"name": _name, "wrapping": _wrapping, "counted": counted}
    environment.filters |= {"lasting": times.length, "roughly": times.roughly}
    return environment
