"""What the sidecars cannot see or do not score, without which a quiet screen would mislead."""

from exporter.api import Health
from exporter.text import counted
from tui.drawing.times import moment
from tui.installation.coverage import Coverage
from tui.link import Link, is_failing


def warnings(link: Link) -> list[str]:
    """The worst first."""
    if not (health := link.health):
        return []
    found = [absent(link.coverage), _failing(health), _empty(health, link)]
    if health.config_error:
        found.append(f"The last reload failed (see 3 Health): {health.config_error}")
    return [text for text in found if text]


def absent(coverage: Coverage) -> str:
    """Says which addresses are offline and which shards are not shown, if any."""
    offline = [address for address in coverage.addresses if address.failure]
    shards = coverage.absent_shards()
    if len(shards) > 3:
        unseen = f"{len(shards)} shards are not shown"
    else:
        unseen = f"{'shard' if len(shards) == 1 else 'shards'} {', '.join(shards)}"
        unseen += " is not shown" if len(shards) == 1 else " are not shown"
    if not offline:
        connecting = not all(address.online for address in coverage.addresses)
        advice = "Give the TUI the address of every shard."
        return f"{unseen.capitalize()}. {advice}" if shards and not connecting else ""
    who = f"{offline[0].url} is offline"
    if len(offline) > 1:
        who = (
            f"{offline[0].url} and {counted(len(offline) - 1, 'other')} are offline (see 3 Health)"
        )
    if shards:
        return f"{who}, and {unseen}"
    if all(map(coverage.is_covered, offline)):
        return f"{who}. A replica is shown instead"
    return f"{who}. Series that no other address has are not shown"


def dropped(health: Health) -> list[str]:
    drops = [(drop, query.name) for query in health.queries for drop in query.drops]
    if not drops:
        return []
    total, queries = sum(drop.count for drop, _ in drops), {name for _, name in drops}
    largest, name = max(drops, key=lambda each: each[0].count)
    whose = name if len(queries) == 1 else f"{name} and others (see 3 Health)"
    estimated = any(query.shard[1] > 1 for query in health.queries if query.drops)
    number = f"About {total:,}" if estimated else f"{total:,}"
    return [f"{number} series of {whose} {'is' if total == 1 else 'are'} dropped: {largest.advice}"]


def _failing(health: Health) -> str:
    failing = [query for query in health.queries if is_failing(query)]
    if len(failing) == 1:
        return f"Query {failing[0].name} is failing (see 3 Health): {failing[0].error}"
    return (
        f"{len(failing)} queries are failing (see 3 Health): {failing[0].error}" if failing else ""
    )


def _empty(health: Health, link: Link) -> str:
    empty = [query for query in health.queries if query.warning and not is_failing(query)]
    if len(empty) == 1:
        last = moment(empty[0].last_sample or health.now, health.now, link.zone)
        return f"Query {empty[0].name} keeps coming back empty. Its last sample was at {last}"
    return f"{len(empty)} queries keep coming back empty (see 3 Health)" if empty else ""
