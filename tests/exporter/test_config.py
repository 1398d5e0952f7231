"""Config files, good and bad."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from detectors.settings import SettingError
from exporter.config.loading import Loader
from exporter.config.schema import Prometheus, Query, Server
from exporter.config.values import Address, Deviation

QUERY = '[[queries]]\nname = "a"\nexpr = "up"\n'
DURATION = 'is not a duration such as "90s", "1h30m" or "7d"'
URL = '[prometheus]: url: expected an address such as "http://localhost:9090"'

BAD = {
    "": "there are no queries; add a [[queries]] table, in double brackets",
    '[queries]\nname = "a"': "there are no queries; add a [[queries]] table, in double brackets",
    "[[queries]\n": "is not valid TOML: Expected ']]' at the end of an array declaration "
    "(at line 1, column 10)",
    "[promethus]": "unknown section 'promethus'; did you mean 'prometheus'?",
    'prometheus = "x"': "[prometheus]: expected a table, got str",
    'prometheus.url = "localhost:9090"': URL,
    'prometheus.url = "http://me:se/cret@localhost"': URL,
    'prometheus.url = "${NO_SUCH}"': "[prometheus]: the environment variable NO_SUCH is not set",
    'prometheus.timeout = "0s"': "[prometheus]: timeout: must be above 0 and at most 1h",
    'prometheus.timeout = "999y"': "[prometheus]: timeout: must be above 0 and at most 1h",
    'prometheus.headers.X = "se\\ncret"': "[prometheus]: headers: the value of X must be one "
    "line of ASCII",
    'prometheus.ca_file = "no.pem"': "[prometheus]: ca_file: cannot read 'no.pem': No such file "
    "or directory",
    'prometheus.ca_file = "config.toml"': "[prometheus]: ca_file: holds no PEM certificate",
    'prometheus.password_file = "config.toml"': "[prometheus]: password_file needs username",
    'prometheus = { username = "me", bearer_token_file = "config.toml" }': "[prometheus]: give "
    "username or bearer_token_file, not both",
    "server.listen = 9855": '[server]: listen: 9855 is not an address such as "127.0.0.1:9855" '
    'or ":9855"',
    'server.external_url = "anomalies.example.com"': "[server]: external_url: expected an address "
    'such as "https://anomalies.example.com", with no user or parameters',
    'server.external_url = "https://me:secret@example.com"': "[server]: external_url: expected an "
    'address such as "https://anomalies.example.com", with no user or parameters',
    'server.cert_file = "config.toml"': "[server]: cert_file and key_file go together",
    'server = { cert_file = "config.toml", key_file = "config.toml" }': "[server]: cert_file and "
    "key_file are not a PEM certificate and its unencrypted key",
    'defaults.setp = "1m"': "[defaults]: unknown key 'setp'; did you mean 'step'?",
    'detectors.mine.type = "mwds"': "[detectors.mine]: unknown detector 'mwds'; did you mean "
    "'mdws'?",
    'detectors.mdws.type = "wlof"': "[detectors.mdws]: this name is not free; choose another",
    "detectors.mdws.half_window = 0": "[detectors.mdws]: half_window: expected int >= 1",
    '[[queries]]\nexpr = "up"': "query 1: name is missing",
    '[[queries]]\nname = "a"\nexpr = " "': "query 'a': expr: is empty",
    QUERY + QUERY: "query 'a': another query has the same name",
}
BAD_KEYS = {
    "tolerence = 2": "unknown key 'tolerence'; did you mean 'tolerance'?",
    "step = 60": 'step: a duration needs a unit, such as "60s"',
    'step = "1.5m"': f"step: '1.5m' {DURATION}",
    'step = "0s"': "step: must be above 0",
    'delay = "-1m"': f"delay: '-1m' {DURATION}",
    'delay = "99y"': "delay: must be at most 10y",
    'stale_after = "30s"': "stale_after: must be at least the step, 1m",
    'forget_after = "2m"': "forget_after: must be at least stale_after",
    'direction = "upp"': "direction: unknown value 'upp'; did you mean 'up'?",
    'detectors = "mdws"': "detectors: expected array, got str",
    "detectors = []": "detectors: expected array of length >= 1",
    'detectors = ["mdws", "mdws"]': "detectors: a name is listed twice",
    'detectors = ["atuo"]': "unknown detector 'atuo'; did you mean 'auto'?",
    'export = ["scores"]': "export: unknown value 'scores'; did you mean 'score'?",
    "min_deviation = -1": "min_deviation: -1 is neither a number of at least 0 nor a share such "
    'as "5%"',
    "tolerance = nan": "tolerance: must be a finite number",
    "max_series = 0": "max_series: expected int >= 1",
}
BAD |= {QUERY + line: f"query 'a': {message}" for line, message in BAD_KEYS.items()}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "config.toml"


def load(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return Loader(path).load()


@pytest.mark.parametrize(("text", "message"), BAD.items(), ids=range(len(BAD)))
def test_a_bad_config_gets_its_exact_message(path, text, message):
    with pytest.raises(SettingError) as caught:
        load(path, text)
    assert str(caught.value) == f"{path}: {message}"


def test_the_defaults(path):
    config = load(path, QUERY)
    (query,) = config.queries
    assert (query.step, query.delay, query.hold, query.stale_seconds) == (60, 30, 120, 300)
    assert (query.direction, query.tolerance, query.max_series) == ("both", 1, 10_000)
    assert config.prometheus.url == "http://localhost:9090"
    assert config.server.listen == Address("127.0.0.1", 9855)


def test_a_query_inherits_defaults_and_may_name_tuned_detectors(path):
    text = """
        defaults = { step = "1h30m", min_deviation = "5%", direction = "up" }
        detectors.wide = { type = "mdws", half_window = 30 }
    """
    config = load(path, text + QUERY + 'direction = "down"\ndetectors = ["wide"]')
    (query,) = config.queries
    assert (query.step, query.direction) == (5400, "down")
    assert query.min_deviation == Deviation(share=0.05)
    assert config.detectors_of(query)["wide"].half_window == 30


def test_variables_are_read_and_promql_keeps_its_own(path, monkeypatch):
    monkeypatch.setenv("TEAM", "shop\n")
    text = 'prometheus.headers.X-Scope-OrgID = "${TEAM}"\n'
    config = load(path, text + QUERY.replace("up", "${TEAM} $1 ${1} $${TEAM}"))
    assert config.prometheus.headers == {"X-Scope-OrgID": "shop"}
    assert config.queries[0].expr == "shop $1 ${1} ${TEAM}"


def test_files_are_found_from_the_folder_of_the_config(path):
    (token := path.with_name("token")).touch()
    config = load(path, 'prometheus.bearer_token_file = "token"\n' + QUERY)
    assert Path(config.prometheus.bearer_token_file) == token


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_reads_the_same_however_an_editor_saved_it(path, encoding, newline):
    text = QUERY.replace('"a"', '"café"').replace("\n", newline)
    assert load(path, text.encode(encoding)).queries[0].name == "café"


def test_a_legacy_code_page_is_refused_only_where_it_matters(path):
    assert load(path, f"# café\n{QUERY}".encode("cp1252"))
    with pytest.raises(SettingError, match="line 3 is not UTF-8; save the file as UTF-8"):
        load(path, ("# café\n" + QUERY.replace('"a"', '"café"')).encode("cp1252"))


def test_a_huge_file_is_refused(path):
    with pytest.raises(SettingError, match="is larger than the limit of 4 MiB"):
        load(path, b"#" * (5 << 20))


SCALARS = st.one_of(
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(),
    st.dates(),
    st.sampled_from(["1m", "0", "5%", "up", "mdws", "score", ":1", "http://[", "~x", "${X}"]),
)
VALUES = SCALARS | st.lists(SCALARS, max_size=2) | st.dictionaries(st.text(), SCALARS, max_size=2)
PLACES = [
    (section, key)
    for section, schema in {"prometheus": Prometheus, "server": Server, "queries": Query}.items()
    for key in schema.__struct_fields__
]


@pytest.mark.parametrize("section", ["prometheus", "server", "queries"])
@given(data=st.data(), value=VALUES)
def test_any_value_of_any_key_is_taken_or_refused_in_one_line(section, data, value):
    key = data.draw(st.sampled_from([key for place, key in PLACES if place == section]))
    query = {"name": "a", "expr": "up"}
    tables = {"queries": [query], "prometheus": {}, "server": {}}
    (query if section == "queries" else tables[section])[key] = value
    try:
        Loader().build(tables)
    except SettingError as error:
        assert len(str(error).splitlines()) == 1


@given(st.integers(0, len(QUERY)), st.binary(max_size=8))
@example(len(QUERY), b"min_deviation = 1" + b"0" * 400)
@example(len(QUERY), b"tolerance = 1" + b"0" * 5000)
@example(0, b"a = " + b"[" * 5000)
def test_a_damaged_file_is_refused_or_still_holds_its_query(place, damage):
    content = QUERY.encode()
    with suppress(SettingError):
        assert len(Loader().load(content[:place] + damage + content[place:]).queries) == 1


@given(st.text(min_size=1, max_size=200).filter(lambda name: "\ufffd" not in name))
def test_any_name_survives_the_file(name):
    quoted = json.dumps(name, ensure_ascii=False).replace("\x7f", r"\u007f")
    assert Loader().load(QUERY.replace('"a"', quoted).encode()).queries[0].name == name
