"""What each path answers, and who may ask."""

import hmac
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl
from weakref import WeakKeyDictionary

import msgspec
from msgspec import Struct
from prometheus_client import generate_latest

from exporter import api
from exporter.alerting import runbook
from exporter.live.fleet import Fleet
from exporter.live.poller import Poller
from exporter.serving import exposition, parameters, telemetry, views
from exporter.serving.history.loader import Loader
from exporter.serving.server import Response

LANDING = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>anomaly-exporter</title>
<h1>anomaly-exporter {telemetry.VERSION}</h1>
<ul>
<li><a href="metrics">Metrics</a>
<li><a href="api/v1/series">Series</a>, <a href="api/v1/episodes">episodes</a>,
<a href="api/v1/incident">what is wrong now</a> and
<a href="api/v1/health">health</a> as JSON
<li>The <a href="runbook">runbook</a> for the shipped alerts
<li>Probes: <a href="-/healthy">healthy</a> and <a href="-/ready">ready</a>
</ul>
<p>Run <code>anomaly-exporter tui</code> with this address to watch the scores.</p>
</html>
""".encode()


class Routes:
    def __init__(self, fleet: Fleet, token_file: str | None) -> None:
        self._fleet, self.token_file = fleet, token_file
        self._registry = telemetry.registry(fleet)
        self._loader = Loader()
        self._rendered: WeakKeyDictionary[Poller, exposition.RenderedMetrics] = WeakKeyDictionary()

    def render(self, poller: Poller) -> exposition.RenderedMetrics:
        """A query's metrics. Pollers call this as they publish, so that scrapes find it done."""
        now, earlier = self._fleet.clock.now(), self._rendered.get(poller)
        rendered = self._rendered[poller] = exposition.render(poller.snapshot, now, earlier)
        return rendered

    def __call__(self, target: str, authorization: str) -> Response:
        path, _, query = target.partition("?")
        if path == "/-/ready":
            return Response(200, [b"ready\n"])
        if path == "/-/healthy":
            dead = len(self._fleet.dead)
            text = f"{dead} polling threads have died\n" if dead else "healthy\n"
            return Response(503 if dead else 200, [text.encode()])
        if path == "/runbook":
            return Response(200, [runbook.page()], "text/html; charset=utf-8")
        if not self._is_allowed(authorization):
            return _json(401, api.Problem("this needs the bearer token"))
        if path == "/metrics":
            parts = exposition.join(map(self.render, self._fleet.pollers.values()))
            return Response(200, [*parts, generate_latest(self._registry)], exposition.CONTENT_TYPE)
        if path == "/":
            return Response(200, [LANDING], "text/html; charset=utf-8")
        try:
            return _json(200, self._api(path, parse_qsl(query)))
        except views.NotFoundError as error:
            return _json(404, api.Problem(str(error)))
        except (msgspec.ValidationError, ValueError) as error:
            return _json(400, api.Problem(str(error).replace("`", "").replace("$.", "")))

    def _api(self, path: str, pairs: list[tuple[str, str]]) -> Struct:
        fleet = self._fleet
        if queries := {value for name, value in pairs if name == "query"}:
            fleet = copy(fleet)
            fleet.pollers = {name: p for name, p in fleet.pollers.items() if name in queries}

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
            case ["api", "v1", "moved"]:
                return call(views.movers, parameters.Moved, self._loader)
            case ["api", "v1", "ranking", "series"]:
                return call(views.series_ranking, parameters.SeriesRanking)
            case ["api", "v1", "ranking", "episodes"]:
                return call(views.episode_ranking, parameters.Ranking)
            case ["api", "v1", "health"]:
                return views.health(fleet)
        raise views.NotFoundError("no such path")

    def _is_allowed(self, authorization: str) -> bool:
        if not self.token_file:
            return True
        try:
            token = Path(self.token_file).read_bytes().removeprefix(b"\xef\xbb\xbf").strip()
        except OSError:
            return False
        scheme, _, offered = authorization.partition(" ")
        matches = hmac.compare_digest(offered.strip().encode("latin-1"), token)
        return bool(token) and scheme.lower() == "bearer" and matches


def _json(status: int, body: Struct) -> Response:
    return Response(status, [msgspec.json.encode(body)], "application/json")
