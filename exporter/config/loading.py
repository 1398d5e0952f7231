"""Builds a checked Config from a file and the flags that override it."""

import ssl
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from msgspec import Struct

from detectors.settings import SettingError, convert, unknown
from exporter.config import auth, document, including
from exporter.config.mistakes import Mistakes, at
from exporter.config.queries import MAIN_SECTIONS, NO_QUERIES, PART_SECTIONS, place_of, read_part
from exporter.config.schema import Config, Part, Prometheus, Server, State
from exporter.config.tables import Table, as_table, expand

SECTIONS = MAIN_SECTIONS + PART_SECTIONS


@dataclass(frozen=True)
class Texts:
    """What the config's files held at one moment."""

    main: bytes
    included: including.Contents


@dataclass(frozen=True)
class Loader:
    """Where the config comes from. A SettingError lists all its mistakes, a line for each."""

    path: Path | None = None
    listen: str | None = None
    prometheus_url: str | None = None
    expressions: tuple[str, ...] = ()
    state_dir: str | None = None
    external_url: str | None = None

    def read(self) -> bytes:
        with at(self.path):
            return document.read_bytes(self.path) if self.path else b""

    def read_all(self, main: bytes | None = None) -> Texts:
        main = self.read() if main is None else main
        with at(self.path):
            patterns = () if self.expressions else _include_in(main)
            return Texts(main, including.read(patterns, self.path))

    def load(self, content: bytes | None = None) -> Config:
        """A mistake in any file is an error."""
        config = self.load_usable(self.read_all(content))
        if mistakes := [mistake for part in config.included for mistake in part.mistakes]:
            raise SettingError(*mistakes)
        return config

    def load_usable(self, texts: Texts, running: Config | None = None) -> Config:
        """A broken included file stays as `running` has it, and its part holds the mistakes."""
        with at(self.path):
            config = self.build(document.parse(texts.main))
        last_good = running.included if running else ()
        included = including.parts(config.main, texts.included, last_good)
        return replace(config, included=tuple(included))

    def build(self, tables: Table) -> Config:
        """The main file alone."""
        mistakes = Mistakes()
        for key in tables:
            if key not in SECTIONS:
                mistakes.add(unknown("section", key, SECTIONS))
        with mistakes.at("[prometheus]"):
            prometheus = self.prometheus(tables)
        with mistakes.at("[server]"):
            flags = _set(listen=self.listen, external_url=self.external_url)
            given = as_table(tables.get("server", {})) | flags
            server = convert(Server, self._find_files(given, Server))
            _check_tls(server.cert_file, server.key_file)
        with mistakes.at("[state]"):
            state = self._state(tables)
        with mistakes.at("include"):
            include = including.patterns_in(tables.get("include", []))
        queries = self._query_tables(tables)
        main = read_part(Part(self.path), tables | {"queries": queries}, mistakes)
        if queries == [] and not tables.get("include"):
            mistakes.add(SettingError(NO_QUERIES))
        mistakes.raise_all()
        return Config(prometheus, server, state, main, () if self.expressions else include)

    def prometheus(self, tables: Table) -> Prometheus:
        """The [prometheus] table alone, whatever else the file holds or lacks."""
        given = as_table(tables.get("prometheus", {})) | _set(url=self.prometheus_url)
        given = self._find_files(expand(given), Prometheus)
        for name, schema in auth.TABLES.items():
            if name in given:
                with at(name):
                    given[name] = convert(schema, self._find_files(as_table(given[name]), schema))
        prometheus = convert(Prometheus, given)
        _check_tls(prometheus.cert_file, prometheus.key_file, prometheus.ca_file)
        return prometheus

    def promql(self, texts: Texts) -> list[tuple[str, str]]:
        """Each query's place and expression, as far as files with mistakes tell them."""
        found = self._promql_in(texts.main, trusted=True)
        for path, content in texts.included.items():
            if isinstance(content, bytes):
                expressions = self._promql_in(content, trusted=False)
                found += [(f"{path}: {place}", expr) for place, expr in expressions]
        return found

    def _promql_in(self, content: bytes, *, trusted: bool) -> list[tuple[str, str]]:
        found, tables = [], None
        with suppress(SettingError):
            tables = self._query_tables(document.parse(content))
        for number, given in enumerate(tables if isinstance(tables, list) else [], 1):
            expr = given.get("expr") if isinstance(given, dict) else None
            if isinstance(expr, str) and expr.strip():
                with suppress(SettingError):
                    found.append((place_of(given, number), expand(expr, trusted=trusted)))
        return found

    def _state(self, tables: Table) -> State:
        """The flag's path starts at the working directory, and the file's at its own folder."""
        given = as_table(tables.get("state", {})) | _set(dir=self.state_dir)
        state = convert(State, given)
        if state.dir is None:
            return state
        if "\0" in state.dir:
            raise SettingError("dir: is not a path")
        folder = self.path.parent if self.path and self.state_dir is None else Path()
        try:
            path = (folder / Path(state.dir).expanduser()).absolute()
        except RuntimeError:
            raise SettingError(f"dir: {state.dir!r} names an unknown user's home") from None
        return State(dir=str(path), interval=state.interval)

    def _query_tables(self, tables: Table) -> object:
        flagged = [{"name": f"query{n}", "expr": e} for n, e in enumerate(self.expressions, 1)]
        return flagged or tables.get("queries", [])

    def _find_files(self, table: Table, schema: type[Struct]) -> Table:
        """Make each path absolute, from the config file's folder, and see that it opens."""
        folder = self.path.parent if self.path else Path()
        found = dict(table)
        for key, name in table.items():
            if key.endswith("_file") and key in schema.__struct_fields__ and type(name) is str:
                try:
                    path = (folder / Path(name).expanduser()).absolute()
                    path.open("rb").close()
                except (OSError, ValueError, RuntimeError) as error:
                    cause = getattr(error, "strerror", error)
                    raise SettingError(f"{key}: cannot read {name!r}: {cause}") from None
                found[key] = str(path)
        return found


@lru_cache(maxsize=1)
def _include_in(main: bytes) -> tuple[str, ...]:
    """Cached, since a running sidecar asks every second. `build` reports any mistake."""
    with suppress(SettingError):
        return including.patterns_in(document.parse(main).get("include", []))
    return ()


def _set(**flags: str | None) -> Table:
    return {key: value for key, value in flags.items() if value is not None}


def _check_tls(cert_file: str | None, key_file: str | None, ca_file: str | None = None) -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if ca_file:
            context.load_verify_locations(ca_file)
    except ssl.SSLError:
        raise SettingError("ca_file: holds no PEM certificate") from None
    try:
        if cert_file:
            context.load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise SettingError(
            "cert_file and key_file are not a PEM certificate and its unencrypted key"
        ) from None
