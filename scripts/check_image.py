"""Builds the image with buildah, then proves it against a real Prometheus. Needs root.

make test-image                                  on a stand-in base, made with debootstrap
make test-image BASE=python:3.11-slim-bookworm   on a base from a registry
"""

import argparse
import ast
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import detectors
from tests.support.rig import Scrape, until
from tests.support.scripted import noisy
from tests.support.servers import Process, free_port, prometheus

ROOT = Path(__file__).parent.parent
IMAGE, STAND_IN = "localhost/anomaly-exporter", "localhost/anomaly-exporter-stand-in"
BUILDAH = ["buildah", "--storage-driver", "vfs"]
CA_BUNDLE = "etc/ssl/certs/ca-certificates.crt"
STEP, DAYS = 300, 16


def buildah(*arguments: str | Path) -> str:
    return subprocess.check_output([*BUILDAH, *arguments], text=True).strip()


@contextmanager
def mounted(image: str) -> Iterator[tuple[str, Path]]:
    container = buildah("from", "--pull-never", image)
    try:
        yield container, Path(buildah("mount", container))
    finally:
        buildah("rm", container)


def stand_in() -> str:
    """Debian with Python, as the default base is, for a machine that reaches no registry."""
    if STAND_IN not in buildah("images", "--format", "{{.Name}}").split():
        with mounted("scratch") as (container, root):
            packages = "--include=python3,python3-venv,ca-certificates"
            subprocess.check_call(["debootstrap", "--variant=minbase", packages, "bookworm", root])
            shutil.rmtree(root / "var/cache/apt")
            shutil.copy(Path("/", CA_BUNDLE), root / CA_BUNDLE)  # pip trusts what this host does.
            buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", container)
            buildah("commit", "--quiet", container, STAND_IN)
    return STAND_IN


def build(base: str) -> None:
    # The OCI format has no place for a health check.
    options = ["--isolation", "chroot", "--format", "docker", "--build-arg", f"BASE={base}"]
    subprocess.check_call([*BUILDAH, "build", *options, "--tag", IMAGE, ROOT])


def contained(root: Path, image: dict, command: list[str], **variables: str) -> list[str]:
    """Runs as a runtime would: as process 1 and the image's user, on a read-only root.

    `buildah run` cannot make the root read-only.
    """
    environment = [*image["Env"], *(f"{name}={value}" for name, value in variables.items())]
    steps = [
        ["mount", "--bind", "-o", "ro", root, root],
        ["mount", "-t", "proc", "proc", root / "proc"],
        ["mount", "--bind", "/dev", root / "dev"],
        ["exec", "chroot", f"--userspec={image['User']}", root, "env", "-i"],
    ]
    steps[-1] += [f"--chdir={image['WorkingDir']}", *environment, *command]
    script = " && ".join(shlex.join(map(str, step)) for step in steps)
    return ["unshare", "--mount", "--pid", "--kill-child", "sh", "-c", script]


def expect(holds: object, claim: str, evidence: str = "") -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}\n{evidence}")
    print(f"ok: {claim}")


def uncached_loops(root: Path) -> list[str]:
    cached = {path.name.partition("-")[0] for path in root.glob("opt/*/compiled/*/*.nbi")}
    loops = [
        (path.stem, node)
        for package in ("detectors", "exporter")
        for path in root.glob(f"opt/*/lib/*/site-packages/{package}/**/*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef)
        and {"compiled", "inlined"} & set(map(ast.unparse, node.decorator_list))
    ]
    expect(loops, f"the image holds {len(loops)} compiled loops")
    # One that another calls is part of its caller's machine code, and has no file of its own.
    calls = (each for _, loop in loops for each in ast.walk(loop) if isinstance(each, ast.Call))
    inner = {ast.unparse(call.func).rpartition(".")[2] for call in calls}
    return sorted(
        {f"{file}.{loop.name}" for file, loop in loops if loop.name not in inner} - cached
    )


def config(source: str) -> str:
    return f"""
        [prometheus]
        url = "{source}"
        [[queries]]
        name = "load"
        expr = "load"
        step = "{STEP}s"
        direction = "up"
        limit = 1000
        detectors = {json.dumps(detectors.names())}
    """


def prove(root: Path, image: dict, folder: str) -> None:
    missing = uncached_loops(root)
    expect(not missing, "each is in the cache", f"precompile.py does not reach {missing}")
    now, value = int(time.time()), noisy()
    samples = [(t, value(t)) for t in range(now - DAYS * 86400, now, 60)]
    with prometheus(folder, history=[("load", {"host": "a"}, samples)]) as source:
        Path(f"{root}{image['WorkingDir']}", "config.toml").write_text(config(source.url))
        port = free_port()
        listen = {"ANOMALY_EXPORTER_LISTEN": f"127.0.0.1:{port}"}
        # numba then prints each piece of code that it loads or saves.
        tracing = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
        command = contained(root, image, image["Entrypoint"] + image["Cmd"], **listen, **tracing)
        probe = contained(root, image, image["Healthcheck"]["Test"][1:], **listen)
        began = time.monotonic()
        with Process(command, folder, port, "/-/ready") as sidecar:
            ready = time.monotonic() - began
            scores = until(lambda: Scrape(sidecar.url).all("anomaly_score"), 120)
            print(f"ready after {ready:.1f} s, scoring after {time.monotonic() - began:.1f} s")
            scoring = sorted(score.labels["detector"] for score in scores)
            expect(scoring == sorted(detectors.names()), f"{', '.join(scoring)} score", sidecar.log)
            expect(subprocess.call(probe) == 0, "the health check passes")
            check_process(sidecar)
        loads = sidecar.log.count("[cache] data loaded")
        # Each look-up reads an index, and only a hit goes on to load the code.
        hits_only = loads and loads == sidecar.log.count("[cache] index loaded")
        expect(hits_only, f"all {loads} look-ups of compiled code hit the cache", sidecar.log)
        stopped = subprocess.run(probe, capture_output=True, text=True)
        expect("unhealthy" in stopped.stderr, "the health check fails once it has stopped")


def check_process(sidecar: Process) -> None:
    """Looks at the running sidecar from outside, then stops it."""
    parent = sidecar.process.pid
    pid = int(Path(f"/proc/{parent}/task/{parent}/children").read_text())
    status = dict(re.findall(r"(\w+):\s+(.*)", Path(f"/proc/{pid}/status").read_text()))
    user = status["Uid"].split()[0]
    expect(user != "0", f"it runs as user {user}, in {status['VmRSS']}")
    expect(os.statvfs(f"/proc/{pid}/root").f_flag & os.ST_RDONLY, "its root is read-only")
    expect(status["NSpid"].split()[-1] == "1", "it is process 1")
    os.kill(pid, signal.SIGTERM)
    expect(sidecar.process.wait(30) == 0, "SIGTERM ends it with status 0", sidecar.log)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--base", help="the base image; by default, a stand-in")
    base = parser.parse_args().base
    if os.geteuid() or not all(map(shutil.which, ["buildah", "debootstrap", "prometheus"])):
        sys.exit("this needs root, and: apt-get install buildah debootstrap prometheus")
    build(base or stand_in())
    image = json.loads(buildah("inspect", "--type", "image", IMAGE))["Docker"]["config"]
    with mounted(IMAGE) as (_, root), TemporaryDirectory() as folder:
        prove(root, image, folder)


if __name__ == "__main__":
    main()
