"""The installed command, as a user or a supervisor meets it."""

import json
import os
import re
import resource
import shlex
import signal
import subprocess
import sys

import pytest
import requests

from exporter.cli import main
from tests.support.rig import Scrape, until
from tests.support.scripted import noisy
from tests.support.servers import COMMAND, exporter, free_port, invoke

QUERY = '[[queries]]\nname = "up"\nexpr = "up"\nhistory = "10h"\ndetectors = ["mdws"]\n'


@pytest.fixture
def config(tmp_path, source):
    path = tmp_path / "config.toml"
    path.write_text(f'prometheus = {{ url = "{source.url}", timeout = "1h" }}\n{QUERY}')
    return path


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, and gives its exit code, stdout and stderr."""

    def call(line):
        monkeypatch.setattr(sys, "argv", ["anomaly-exporter", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return call


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check", "there is no config.toml here; give --config or --query"),
        ("check --config no.toml", "no.toml: cannot be read: No such file or directory"),
        ("check --config .", ".: cannot be read: Is a directory"),
        ("check --query ' '", "query 'query1': expr: is empty"),
        ("run --prometheus-url me:secret@host", "'--prometheus-url': expected an address such as"),
        ("run --listen 9855", "'--listen': '9855' is not an address such as"),
        ("run --shard 3/3", "'--shard': '3/3' is not I/N with I from 0 to N-1, such as 0/3"),
        ("run --confg x", "--config"),
        ("detectors mwds", "unknown detector 'mwds'; did you mean 'mdws'?"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(call, line, message):
    code, out, err = call(line)
    assert (code, out) == (2, "")
    assert re.fullmatch(f"error: .*{re.escape(message)}.*\n", err)
    assert "secret" not in err


def test_a_bad_config_stops_run_with_one_line_and_exit_2(config):
    config.write_text(QUERY + "setp = 1")
    result = invoke("run", "--config", config)
    message = f"error: {config}: query 'up': unknown key 'setp'; did you mean 'step'?\n"
    assert (result.returncode, result.stderr) == (2, message)


def test_a_port_in_use_is_one_line_and_exit_1(config, source):
    address = source.url.removeprefix("http://")
    result = invoke("run", "--config", config, "--listen", address)
    cause = f"cannot listen on {address}: Address already in use"
    assert result.stderr == f"error: {cause}; choose another address with --listen\n"
    assert result.returncode == 1


def test_check_is_offline_unless_asked(call, config, source):
    assert call("check") == (0, "config.toml: valid, with 1 query\n", "")
    assert not source.requests


def test_check_online_says_what_each_query_will_export(call, config, source):
    config.write_text(config.read_text() + 'export = ["score", "flag"]')
    for pod in "ab":
        source.add("up", {"pod": pod}, noisy())
    code, out, _ = call("check --online")
    assert code == 0
    assert out.splitlines()[1:4] == [
        "up: 2 series, 10h of history at 1m",
        "  mdws exports 4 series: anomaly_score, anomaly_flag",
        '    such as anomaly_score{pod="a",query="up",detector="mdws"}',
    ]


def test_check_online_warns_of_an_empty_result_and_a_raw_counter(call, config):
    _, out, _ = call("check --online --config config.toml --query requests_total")
    assert "warning: the query returns nothing at present" in out
    assert "warning: this looks like a raw counter; wrap it in rate()" in out


def test_check_online_gives_a_wrong_url_one_line_and_exit_1(call, config):
    url = f"http://127.0.0.1:{free_port()}"
    code, _, err = call(f"check --online --prometheus-url {url}")
    assert (code, err) == (1, f"up: {url}: Connection refused\n")


def test_a_server_cannot_steer_the_terminal(call, config, source):
    source.fault = lambda handler: handler.reply(500, "\x1b[2Jgone")
    assert call("check --online")[2] == "up: HTTP 500: \\x1b[2Jgone\n"


def test_flags_beat_variables_which_beat_the_file(call, config, source, monkeypatch):
    call("check --online")
    monkeypatch.setenv("ANOMALY_EXPORTER_PROMETHEUS_URL", f"{source.url}/variable")
    monkeypatch.setenv("ANOMALY_EXPORTER_QUERY", "a + b")
    call("check --online --config config.toml")
    call(f"check --online --prometheus-url {source.url}/flag --query c")
    ranges = [r for r in source.requests if r.path.endswith("/query_range")]
    asked = [(r.path.removesuffix("/api/v1/query_range"), r.form["query"]) for r in ranges]
    queries = [pair for pair in dict.fromkeys(asked) if "anomaly" not in pair[1]]
    assert queries == [("", "up"), ("/variable", "a + b"), ("/flag", "c")]


def test_detectors_lists_parameters_as_they_are_written_in_a_config(call):
    assert "half_window = 15" in call("detectors mdws")[1]


@pytest.mark.parametrize("arguments", [["--help"], ["check"], ["detectors"]])
def test_light_commands_load_neither_numba_nor_statsmodels(config, arguments):
    result = invoke(*arguments, cwd=config.parent, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = set(re.findall(r"\| +(\w+)", result.stderr))
    assert result.returncode == 0
    assert "click" in loaded
    assert not loaded & {"numba", "statsmodels", "scipy", "textual"}


def test_an_endless_reply_is_refused_under_a_memory_cap(config, source):
    source.fault = lambda handler: handler.stream(b"HTTP/1.1 200 OK\r\n\r\n{", b" " * (1 << 20))
    line = [COMMAND, "check", "--online", "--config", config]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=environment) as process:
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (512 << 20, 512 << 20))
        assert process.stderr.read() == "up: the reply is over 128 MiB\n"
    assert process.returncode == 1


def test_sigterm_ends_a_warm_up_that_is_stuck_and_logs_are_logfmt(config, source, tmp_path):
    source.fault = lambda handler: len(handler.asked.times) > 1 and source.closed.wait()
    with exporter(tmp_path, "run", "--config", config) as sidecar:
        until(lambda: len(source.requests) == 2)
        sidecar.process.terminate()
        assert sidecar.process.wait(60) == 0
    lines = [line for line in sidecar.log.splitlines() if "compiling" not in line]
    assert [re.sub(r"^time=\d{4}-\S+Z | version=\S+", "", line) for line in lines] == [
        f"level=info msg=listening url={sidecar.url}",
        'level=info msg="warming up" query=up asking_for=10h',
        "level=info msg=stopping signal=SIGTERM",
    ]


def test_a_changed_file_and_sighup_each_reload_and_logs_are_json(config, tmp_path):
    with exporter(tmp_path, "run", "--config", config, "--log-format", "json") as sidecar:
        sidecar.process.send_signal(signal.SIGHUP)
        until(lambda: "config reloaded" in sidecar.log)
        config.write_text(config.read_text().replace('name = "up"', 'name = "renamed"'))
        until(lambda: Scrape(sidecar.url).all("anomaly_exporter_query_up", query="renamed"))
        config.write_text("broken")
        until(lambda: "reload failed" in sidecar.log)
        assert requests.get(f"{sidecar.url}/-/healthy", timeout=30).ok
    records = [json.loads(line) for line in sidecar.log.splitlines()]
    assert [r["level"] for r in records if "reload" in r["msg"]] == ["info", "info", "error"]


def test_the_log_level_filters_and_a_librarys_warning_keeps_the_format():
    program = """if True:
        import logging, warnings
        from exporter import logs
        logs.configure("warning", "logfmt")
        logs.log(logging.INFO, "unseen")
        warnings.warn('a "b"\\nc')
    """
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stderr.partition(" ")[2] == 'level=warning msg="a \\"b\\"\\nc"\n'
