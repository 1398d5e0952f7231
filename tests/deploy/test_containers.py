"""What can be told of the image and the compose file without a container engine."""

import os
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import trustme

from tests.deploy.shipped import DEPLOY, load, promtool
from tests.support.rig import running, tables, until
from tests.support.servers import invoke

SERVICES = load("compose/compose.yaml")["services"]


def on_host(service, path):
    """The file in the repository that a path inside a service's container stands for."""
    for volume in SERVICES[service]["volumes"]:
        outside, inside, *_ = volume.split(":")
        if path.startswith(inside):
            return DEPLOY / "compose" / (outside + path.removeprefix(inside))
    raise AssertionError(f"{path} is not mounted in {service}")


def test_each_service_finds_its_files():
    flags = dict(flag.split("=") for flag in SERVICES["prometheus"]["command"])
    promtool("check", "config", on_host("prometheus", flags["--config.file"]))

    _, *arguments = SERVICES["anomaly-exporter"]["command"]
    done = invoke("check", *arguments, cwd=on_host("anomaly-exporter", "/etc/anomaly-exporter"))
    assert done.returncode == 0, done.stderr

    providers = on_host("grafana", "/etc/grafana/provisioning/dashboards/anomaly-exporter.yml")
    (provider,) = load(providers)["providers"]
    assert list(on_host("grafana", provider["options"]["path"]).glob("*.json"))


def test_the_state_volume_is_mounted_where_the_image_lets_its_user_write():
    service = SERVICES["anomaly-exporter"]
    folder = service["environment"]["ANOMALY_EXPORTER_STATE_DIR"]
    assert f"state:{folder}" in service["volumes"]
    assert "state" in load("compose/compose.yaml")["volumes"]
    assert f"install -d -o 65532 -g 65532 {folder}\n" in (DEPLOY.parent / "Dockerfile").read_text()


def test_each_address_names_a_service():
    jobs = load("prometheus/prometheus.yml")["scrape_configs"]
    scraped = {job["static_configs"][0]["targets"][0].partition(":")[0] for job in jobs}
    urls = SERVICES["anomaly-exporter"]["command"][-1], *SERVICES["grafana"]["environment"].values()
    assert scraped | {urlsplit(url).hostname for url in urls} == set(SERVICES) - {"grafana"}


@pytest.mark.parametrize("tls", [False, True])
def test_the_health_check_follows_the_exporter(tls, source, tmp_path):
    def health(port):
        variables = os.environ | {"ANOMALY_EXPORTER_LISTEN": f":{port}"}
        command = [sys.executable, DEPLOY / "image/healthcheck.py"]
        return subprocess.run(command, env=variables, capture_output=True, text=True)

    pem = tmp_path / "server.pem"
    trustme.CA().issue_cert("elsewhere.test").private_key_and_cert_chain_pem.write_to_path(pem)
    server = {"cert_file": str(pem), "key_file": str(pem)} if tls else {}
    with running(tables(source.url, server=server)) as sidecar:
        port = urlsplit(sidecar.url).port
        assert health(port).returncode == 0
        sidecar.settle().fleet.queries["up"].main.tracker.feed = None
        sidecar.clock.time += 60
        until(lambda: sidecar.fleet.crashed)
        assert health(port).returncode == 1
    assert "unhealthy" in health(port).stderr
