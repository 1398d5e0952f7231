"""Fills the templates. Whatever they are given is escaped, and a page can load or run nothing."""

import base64
import hashlib
from collections.abc import Sequence
from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files

import jinja2

from exporter.logs import printable
from exporter.pages import chart, findings, times
from exporter.pages.model import MOST_CHARTS, Incident, Story, Window, lanes

STYLE = files("exporter.pages").joinpath("templates/style.css").read_text("utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()
POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; base-uri 'none'; form-action 'self'"
)
"""The Content-Security-Policy. Each page carries it too, so that a saved one keeps it."""
LONGEST_NAME = 300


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


def _render(template: str, zone: tzinfo = UTC, **values: object) -> bytes:
    page = _environment().get_template(template).render(calendar=times.Calendar(zone), **values)
    return page.encode(errors="replace")


def _name(text: str) -> str:
    """A user's text, on one line of bounded length that cannot turn the text around it."""
    return printable(text[:LONGEST_NAME]) + "…" * (len(text) > LONGEST_NAME)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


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
    environment.globals |= {"STYLE": STYLE, "POLICY": POLICY, "MOST_CHARTS": MOST_CHARTS}
    environment.globals |= {"chart": chart, "findings": findings, "lanes": lanes}
    environment.filters |= {"name": _name, "counted": _count}
    environment.filters |= {"lasting": times.length, "roughly": times.roughly}
    return environment
