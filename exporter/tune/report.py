"""What `tune` says about each query."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from datetime import UTC

from rich.console import Console
from rich.text import Text

from detectors.durations import HOUR, MINUTE, WEEK, Duration
from exporter import event_text
from exporter.backtest.inputs.recording import name_of
from exporter.backtest.outputs.tables import NOTHING, Cells, Table, figure, moment
from exporter.config.schema import Query
from exporter.text import counted, printable
from exporter.tune.alerts import MergedAlert, Topic
from exporter.tune.editing import policy_keys
from exporter.tune.faults import KINDS, Fault
from exporter.tune.search import Advice, Trial

NOISIEST, MAX_LISTED = 3, 100


def show_too_young(console: Console, query: Query) -> None:
    _headline(console, query, "no series is old enough to have a score yet. It stays as it is.")


def show(console: Console, advice: Advice, budget: float) -> None:
    history, before = advice.replayed.history, advice.before
    weeks = history.weeks(history.counts_from)
    alerts, count = sum(map(len, before.counted)), len(before.counted)
    found = f"{counted(alerts, 'alert')} from {len(history.series):,} series in {_length(weeks)}"
    found += f", or {count:,} with those that began together as one," if count < alerts else ""
    rate = f"{found} is {figure(count / (weeks or 1))} a week"
    if advice.outcome == "within budget":
        verdict = f"{rate}, within the budget of {budget:g}. It stays as it is."
    else:
        verdict = f"{rate}, over the budget of {budget:g}."
    _headline(console, before.query, verdict)
    if alerts < len(before.alerts):
        earlier = counted(len(before.alerts) - alerts, "alert")
        learning = _length(history.weeks() - weeks)
        _say(console, f"Not counted: {earlier} in its first {learning}, while it was learning.")
    if advice.outcome == "tuned":
        _show_tuned(console, advice, weeks)
    elif advice.outcome != "within budget":
        _show_refusal(console, advice, weeks)


def _show_tuned(console: Console, advice: Advice, weeks: float) -> None:
    before, after = advice.before, advice.after
    dropped = [each for each in before.alerts if not each.survives_in(after.alerts)]
    pages = sum(each.alert.severity == "critical" for each in dropped)
    faults = f"{len(after.caught):,} of the {counted(len(before.caught), 'fault')}"
    _say(
        console,
        f"Tuned, it drops {counted(len(dropped), 'past alert')} ({pages:,} critical), "
        f"and {faults} that alert now would still do so.",
    )
    _show_comparison(console, advice, weeks, "Tuned")
    if dropped:
        _show_alerts(console, "Past alerts that it drops", dropped)
        example = max(dropped, key=_severity_and_length)
        _say(console, "If one was a real incident, say so and tune again. For the worst:")
        console.print(Text(printable(f"  {_declaration(before.query, example)}")), soft_wrap=True)
    console.print()


def _show_refusal(console: Console, advice: Advice, weeks: float) -> None:
    _say(console, f"{_obstacle(advice)}. It stays as it is.")
    more = "Raise --alerts-per-week"
    if advice.fewest is not None:
        more += f" to {math.ceil(advice.fewest / weeks)}"
    _say(console, f"{more}, set a direction, or aggregate or split the query.")
    if advice.outcome == "only silence":
        _show_comparison(console, advice, weeks, "Silenced")
    _show_alerts(console, "Past alerts that have to stay", advice.after.lost_alerts)
    console.print()


def _obstacle(advice: Advice) -> str:
    now, after = advice.before, advice.after
    if not now.caught:
        return "No fault laid over it alerts even now, so the budget could be met only by silence"
    if advice.outcome == "only silence":
        left = f"{len(after.caught):,} of {counted(len(now.caught), 'fault')} would still alert"
        return f"The budget could be met only by silence: {left}"
    losses = []
    if after.lost_alerts:
        losses.append(f"losing or delaying {counted(len(after.lost_alerts), 'real alert')}")
    if after.lost_outages:
        losses.append(f"taking {counted(len(after.lost_outages), 'laid outage')} below critical")
    return f"The budget could be met only by {' and '.join(losses)}"


def _show_comparison(console: Console, advice: Advice, weeks: float, heading: str) -> None:
    if len(advice.replayed.history.series) > 1:
        names = (_name(each.topic) for group in advice.before.counted for each in group)
        most = Counter(names).most_common(NOISIEST)
        _say(console, f"The most came from {', '.join(f'{name} ({n:,})' for name, n in most)}.")
    Table("Policy", ["", "Now", heading], _policy_rows(advice, weeks)).show(console)
    title = "Faults laid over its series that alert (and are critical)"
    Table(title, ["", "Laid", "Now", heading], _fault_rows(advice)).show(console)


def _policy_rows(advice: Advice, weeks: float) -> list[Cells]:
    trials = advice.before, advice.after
    keys = [policy_keys(trial.query) for trial in trials]
    critical = [sum(map(_pages, trial.counted)) for trial in trials]
    return [
        *([key, *(json.dumps(k[key]) if key in k else NOTHING for k in keys)] for key in keys[1]),
        ["Alerts a week", *(figure(len(trial.counted) / weeks) for trial in trials)],
        ["Critical a week", *(figure(count / weeks) for count in critical)],
    ]


def _pages(alerts: Sequence[MergedAlert]) -> bool:
    return any(each.alert.severity == "critical" for each in alerts)


def _fault_rows(advice: Advice) -> list[Cells]:
    def caught(trial: Trial, faults: list[Fault]) -> str:
        severities = [trial.caught[fault] for fault in faults if fault in trial.caught]
        return f"{len(severities):,} ({severities.count('critical'):,})"

    laid = advice.replayed.drills.faults
    groups = {f"It {kind.name}": [f for f in laid if f.kind == kind] for kind in KINDS}
    return [
        [name, f"{len(faults):,}", caught(advice.before, faults), caught(advice.after, faults)]
        for name, faults in (groups | {"All": laid}).items()
        if faults
    ]


def _show_alerts(console: Console, title: str, alerts: Sequence[MergedAlert]) -> None:
    shown = sorted(alerts, key=_severity_and_length, reverse=True)[:MAX_LISTED]
    rows = [
        [
            moment(each.alert.start, UTC),
            str(Duration(max(round((each.alert.end - each.alert.start) / MINUTE), 1) * MINUTE)),
            each.alert.severity,
            _name(each.topic),
        ]
        for each in sorted(shown, key=lambda each: each.alert.start)
    ]
    cut = f", the worst {len(shown)} of {len(alerts):,}" if len(shown) < len(alerts) else ""
    Table(f"{title}{cut} (UTC)", ["Start", "Lasts", "Severity", "Series"], rows).show(console)


def _severity_and_length(merged: MergedAlert) -> tuple[bool, float]:
    return merged.alert.severity == "critical", merged.alert.end - merged.alert.start


def _declaration(query: Query, merged: MergedAlert) -> str:
    """The command that makes an incident of it."""
    subject, series, _ = merged.topic
    if subject:
        match = event_text.match_subject(subject)
    else:
        match = event_text.match_series(query.name, series.labels if series else {})
    start, end = merged.alert.pending_since, merged.alert.end
    name = f"incident of {moment(start, UTC)[:16]}"
    return event_text.NewEvent(name, "incident", match, start, end).command


def _name(topic: Topic) -> str:
    if topic.series:
        return name_of(topic.series.labels, "metric") or "{}"
    return topic.subject or "many series at once"


def _length(weeks: float) -> Duration:
    return Duration(round(weeks * WEEK / HOUR) * HOUR or round(weeks * WEEK))


def _headline(console: Console, query: Query, verdict: str) -> None:
    console.print(Text.assemble((printable(query.name), "bold"), f": {verdict}"))


def _say(console: Console, message: str) -> None:
    console.print(Text(printable(message)))
