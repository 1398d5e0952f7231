"""Alertmanager's routing, as the Prometheus operator's AlertmanagerConfig spells it."""

from typing import Any

from exporter.alerting import routing

_KEYS = {
    "group_by": "groupBy",
    "group_wait": "groupWait",
    "group_interval": "groupInterval",
    "repeat_interval": "repeatInterval",
    "inhibit_rules": "inhibitRules",
    "source_matchers": "sourceMatch",
    "target_matchers": "targetMatch",
}


def routing_spec() -> dict[str, Any]:
    config = routing.for_alertmanager()
    # The root is a branch of someone else's tree here, and must not take their alerts.
    config["route"]["matchers"] = [routing.OURS]
    return _respell(config)


def _respell(table: dict[str, Any]) -> dict[str, Any]:
    respelled = {}
    for key, value in table.items():
        if key.endswith("matchers"):
            value = [_matcher(each) for each in value]
        elif key in ("routes", "inhibit_rules"):
            value = [_respell(each) for each in value]
        elif key == "route":
            value = _respell(value)
        respelled[_KEYS.get(key, key)] = value
    return respelled


def _matcher(text: str) -> dict[str, str]:
    name, match_type, quoted = text.split(" ", 2)
    return {"name": name, "matchType": match_type, "value": quoted.strip('"')}
