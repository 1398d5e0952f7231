"""Mutes and rollouts on the screens, and the key that gives the command for an event."""

import subprocess

from tests.exporter.events.test_sidecar import HOUR, config, event, shifted
from tests.support.rig import NOW, running
from tests.support.scripted import between
from tests.tui.driving import in_event_loop, using


@in_event_loop
async def test_a_mute_and_a_rollout_are_shown_and_e_gives_a_command_to_paste(source):
    for job in "ab":
        source.add("up", {"job": job}, shifted(NOW - 900, 9))
    source.add("rollouts", {"job": "b"}, between(NOW - 1020, NOW - 900, lambda time: 1))
    rollout = {"name": "rollout of {job}", "kind": "change", "when": "rollouts"}
    with running(config(source, event("maintenance", NOW - HOUR, NOW + HOUR), rollout)) as rig:
        rig.settle()
        async with using(rig.url) as user:
            assert "◌ 1 muted" in user.text and " ok" not in user.text
            await user.press("j", "enter")
            assert "muted by some maintenance: not scored" in user.text
            assert "▔" * 10 in user.text and user.text.count("some maintenance") == 2
            await user.press("escape", "4")
            assert "rollout of b 2 minutes earlier" in user.text
            await user.press("e", "j")
            command = user.text.partition("anomaly-exporter event add")[2].partition("\n─")[0]
            pasted = "\n".join(line.rstrip() for line in command.splitlines())
            words = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {pasted}"], text=True)
            assert words.splitlines() == [
                *("--name", "incident of b", "--kind", "incident", "--match", '{subject="b"}'),
                *("--start", "2023-11-14T21:59:00Z", "--end", "2023-11-14T22:14:00Z"),
            ]
