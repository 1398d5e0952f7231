"""Writes the fixture of the current format: python -m tests.exporter.checkpoint.make_fixture

Once a release has written a format, its fixture must never be made again. It is the proof that
later releases open what that one wrote.
"""

import json
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from exporter.checkpoint.manifest import FORMAT
from exporter.live.job import Job
from tests.exporter.checkpoint.support import add_series, checkpoint_in, run_until_the_stop
from tests.support.scripted import Scripted

FIXTURES = Path(__file__).with_name("formats")
KEYS = {"detectors": ["auto", "quick"], "keep": 20}


def on_any_port():
    """The test's source listens on another port than the fixture's did."""
    key_of = Job.source_key.fget
    return patch.object(Job, "source_key", property(lambda job: key_of(job) | {"url": "fixture"}))


def counters_in(seen):
    totals = {key: n for key, n in seen["metrics"].items() if key[0].endswith("_total") and n}
    return {repr(key): n for key, n in totals.items()}


def main():
    with Scripted() as source, tempfile.TemporaryDirectory() as state, on_any_port():
        add_series(source)
        seen = run_until_the_stop(source, state, **KEYS)
        folder = FIXTURES / str(FORMAT)
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(checkpoint_in(Path(state)), folder)
    shown = {"episodes": seen["episodes"], "counters": counters_in(seen)}
    (folder / "shown.json").write_text(json.dumps(shown, indent=1) + "\n")


if __name__ == "__main__":
    main()
