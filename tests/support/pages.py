"""Reads the HTML pages without a browser."""

import html
import re
import time

import requests

from tests.support.rig import until


class Page:
    def __init__(self, markup, status=200):
        self.markup, self.status = markup, status
        self.is_loading = 'http-equiv="refresh"' in markup
        self.text = words(markup.partition("<body>")[2])

    def section(self, name):
        found = re.search(rf'<(section|article) id="{name}">.*?</\1>', self.markup, re.DOTALL)
        return Page("<body>" + (found[0] if found else ""))

    @property
    def links(self):
        return list(dict.fromkeys(map(html.unescape, re.findall('href="([^"]*)"', self.markup))))

    def paths(self, kind):
        """The data of the charts' paths of one class. The legend's are left out."""
        charts = re.sub(r'<ul class="legend".*?</ul>', "", self.markup, flags=re.DOTALL)
        return re.findall(f'<path class="{kind}" d="([^"]*)"', charts)


def words(markup):
    bare = re.sub(r'<svg class="chart"(.*?</svg>){2}', " ", markup, flags=re.DOTALL)
    bare = re.sub(r"<[^>]*>", " ", re.sub(r"</?b>|<wbr>|</time>(?=,)", "", bare))
    return " ".join(html.unescape(bare).split())


def get(url, **parameters):
    response = requests.get(url, parameters, timeout=30)
    return Page(response.text, response.status_code)


def loaded(url, **parameters):
    """Ask again, as a browser is told to, until the history is there."""
    return until(
        lambda: time.sleep(0.05) if (page := get(url, **parameters)).is_loading else page, 120
    )
