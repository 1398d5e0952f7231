"""What each path answers, and who may ask."""

from collections.abc import Callable
from copy import copy
from typing import Any
from urllib.parse import parse_qsl, urlencode
from weakref import WeakKeyDictionary

import msgspec
from msgspec import Struct
from prometheus_client import generate_latest

from exporter import api
from exporter.alerting import runbook
from exporter.live.fleet import Fleet
from exporter.live.query import LiveQuery
from exporter.pages import render
from exporter.serving import access, exposition, incidents, parameters, telemetry, views
from exporter.serving.history.loader import Loader
from exporter.serving.server import Request, Response

PAGES = ("/", "/incident")
_PAGE_HEADERS = {
    "Content-Security-Policy": f"{render.POLICY}; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Routes:
    def __init__(self, fleet: Fleet, token_file: str | None) -> None:
        self._fleet, self.token_file = fleet, token_file
        self.page_url: str | None = None
        """Where alerts link to."""
        self._registry = telemetry.registry(fleet)
        self._loader = Loader()
        self._rendered: WeakKeyDictionary[LiveQuery, exposition.RenderedMetrics] = (
            WeakKeyDictionary()
        )

    def render(self, live: LiveQuery) -> exposition.RenderedMetrics:
        """A query's metrics. It calls this as it publishes, so that scrapes find it done."""
        now, earlier = self._fleet.clock.now(), self._rendered.get(live)
        rendered = exposition.render(live.snapshot, now, earlier, self.page_url)
        self._rendered[live] = rendered
        return rendered

    def __call__(self, request: Request) -> Response:
        path, pairs = request.path, parse_qsl(request.query)
        if request.form is not None:
            return self._sign_in(request, dict(parse_qsl(request.form)).get("token", ""))
        if path == "/-/ready":
            return Response(200, [b"ready\n"])
        if path == "/-/healthy":
            dead = len(self._fleet.crashed)
            text = f"the polling of {dead} queries has stopped\n" if dead else "healthy\n"
            return Response(503 if dead else 200, [text.encode()])
        if path == "/runbook":
            return Response(200, [runbook.page()], "text/html; charset=utf-8")
        if not access.is_allowed(request, self.token_file, self._fleet.clock.now()):
            if path in PAGES and "text/html" in request.headers.get("Accept", ""):
                return _html(401, render.sign_in_page(refused=False))
            return _json(401, api.Problem("this needs the bearer token"))
        if path == "/metrics":
            parts = exposition.join(map(self.render, self._fleet.queries.values()))
            return Response(200, [*parts, generate_latest(self._registry)], exposition.CONTENT_TYPE)
        if path in PAGES:
            return _html(*incidents.page(self._fleet, self._loader, dict(pairs)))
        try:
            return _json(200, self._api(path, pairs))
        except views.NotFoundError as error:
            return _json(404, api.Problem(str(error)))
        except (msgspec.ValidationError, ValueError) as error:
            return _json(400, api.Problem(str(error).replace("`", "").replace("$.", "")))

    def _api(self, path: str, pairs: list[tuple[str, str]]) -> Struct:
        fleet = self._fleet
        if queries := {value for name, value in pairs if name == "query"}:
            fleet = copy(fleet)
            fleet.queries = {name: p for name, p in fleet.queries.items() if name in queries}

        def call(view: Callable[..., Struct], schema: type[Struct], *args: Any) -> Struct:
            return view(fleet, *args, **parameters.read(pairs, schema))

        match path.split("/")[1:]:
            case ["api", "v1", "series"]:
                return call(views.series_page, parameters.SeriesPage)
            case ["api", "v1", "series", series]:
                return call(views.series_detail, parameters.SeriesDetail, self._loader, series)
            case ["api", "v1", "episodes"]:
                return call(views.episode_page, parameters.Page)
            case ["api", "v1", "incident"]:
                return call(views.incident, parameters.Incident)
            case ["api", "v1", "signals"]:
                return call(views.subject_signals, parameters.Signals)
            case ["api", "v1", "moved"]:
                return call(views.movers, parameters.Moved, self._loader)
            case ["api", "v1", "ranking", "series"]:
                return call(views.series_ranking, parameters.SeriesRanking)
            case ["api", "v1", "ranking", "episodes"]:
                return call(views.episode_ranking, parameters.Ranking)
            case ["api", "v1", "health"]:
                return views.health(fleet)
        raise views.NotFoundError("no such path")

    def _sign_in(self, request: Request, token: str) -> Response:
        """The form is sent to the page that was asked for, so it can lead nowhere else."""
        if request.path not in PAGES or not self.token_file:
            return Response(405, [b"this only reads\n"], headers={"Allow": "GET, HEAD"})
        # Where a proxy ends TLS, only the browser knows.
        secure = request.headers.get("Origin", "").startswith("https:")
        cookie = access.sign_in(token, self.token_file, self._fleet.clock.now(), secure=secure)
        if not cookie:
            return _html(401, render.sign_in_page(refused=True))
        again = f".{request.path}?{urlencode(parse_qsl(request.query))}".removesuffix("?")
        return Response(303, [], headers={"Location": again, "Set-Cookie": cookie})


def _html(status: int, page: bytes) -> Response:
    return Response(status, [page], "text/html; charset=utf-8", _PAGE_HEADERS)


def _json(status: int, body: Struct) -> Response:
    return Response(status, [msgspec.json.encode(body)], "application/json")
