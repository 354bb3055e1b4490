"""The part of the daemon's status that is worth its bytes on a cellular link."""

import math
from typing import Any


def summary(status: dict[str, Any]) -> dict[str, Any]:
    return {
        "time": status["time"],
        "healthy": status["healthy"],
        "problems": status["problems"],
        "instruments": [{"name": i["name"], "state": i["state"]} for i in status["instruments"]],
        "alerts": status["alerts"],
        "watches": [_watch(watch) for watch in status["watches"]],
    }


def gist(summarized: dict[str, Any]) -> object:
    """What is sent as soon as it changes, without the figures that change all the time."""
    return (
        summarized["healthy"],
        summarized["instruments"],
        [alert["key"] for alert in summarized["alerts"]],
        [(watch["rule"], watch["instrument"], watch["verdict"]) for watch in summarized["watches"]],
    )


def _watch(watch: dict[str, Any]) -> dict[str, Any]:
    finding = watch["finding"] or {}
    checks = finding.get("checks", [])
    return {
        "rule": watch["rule"],
        "instrument": watch["instrument"],
        "subject": finding.get("subject"),
        "verdict": finding.get("verdict"),
        "provisional": any(check["status"] == "unchecked" for check in checks) if finding else None,
        "values": {
            name: value for name, value in finding.get("values", {}).items() if _is_plain(value)
        },
    }


def _is_plain(value: object) -> bool:
    """A finding's lists, such as one of every event, can be longer than a message."""
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, str | int | None)
