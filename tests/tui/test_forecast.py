"""A series that is running out, in the list and in its chart."""

import re

from tests.support.rig import NOW, running, tables
from tests.support.scripted import noisy
from tests.tui.driving import in_event_loop, using


@in_event_loop
async def test_a_filling_disk_leads_the_list_and_its_chart_runs_to_the_limit(source):
    source.add("disk", {"mount": "root"}, noisy(0.5, 0.001))
    source.add("disk", {"mount": "logs"}, lambda time: 0.95 + 0.03 * (time - NOW) / 3600)
    with running(tables(source.url, "disk", limit=1, unit="ratio")) as rig:
        rig.settle()
        async with using(rig.url) as user:
            assert "⇥ 1h left" in user.selected and "logs" in user.selected
            await user.press("enter")
            assert re.fullmatch(
                r"Limit 100% reached in about 1h4\dm at this pace", user.line("Limit")
            )
            assert "alert critical" in user.text and "┄" * 40 in user.text
            assert "┴23:00" in user.text  # It is 22:14.
            await user.press("escape", "j", "enter")
            assert user.line("Limit") == "Limit 100% not heading for it"
            assert "┴23:00" not in user.text and "┄" * 40 not in user.text
