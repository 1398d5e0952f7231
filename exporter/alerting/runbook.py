"""What to do about each alert. The sidecar serves it, so that an alert has somewhere to link to."""

import re
from functools import cache
from importlib.resources import files

_HEAD = """\
<!doctype html>
<html lang="en"><meta charset="utf-8"><title>anomaly-exporter runbook</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark }
body { font: 1rem/1.5 sans-serif; max-width: 45rem; margin: auto; padding: 1rem }
h2:target { text-decoration: underline }
</style>
"""


def markdown() -> str:
    """The runbook as docs/runbook.md has it."""
    return files("exporter.alerting").joinpath("runbook.md").read_text("utf-8")


@cache
def page() -> bytes:
    """The runbook as HTML. Each entry's anchor is its alert's name in lower case."""
    from markdown_it import MarkdownIt

    body = MarkdownIt().render(markdown())
    body = re.sub(r"<h2>(\w+)", lambda heading: f'<h2 id="{heading[1].lower()}">{heading[1]}', body)
    return f"{_HEAD}{body}</html>\n".encode()
