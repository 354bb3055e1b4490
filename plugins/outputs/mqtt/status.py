"""The part of the daemon's status that is worth its bytes on a cellular link."""

import math
from typing import Any

from railnoised.commands import watch_standing


def summary(status: dict[str, Any]) -> dict[str, Any]:
    return {
        "time": status["time"],
        "healthy": status["healthy"],
        "problems": status["problems"],
        "instruments": [{"name": i["name"], "state": i["state"]} for i in status["instruments"]],
        "alerts": status["alerts"],
        "watches": [_watch(watch, status) for watch in status["watches"]],
        "synchronized": status.get("clock", {}).get("synchronised"),
        "disk_days": status.get("disk", {}).get("days_left"),
    }


def gist(summarized: dict[str, Any]) -> object:
    """What is sent as soon as it changes, without the figures that change all the time."""
    return (
        summarized["healthy"],
        summarized["instruments"],
        [alert["key"] for alert in summarized["alerts"]],
        [(w["rule"], w["instrument"], w["verdict"], w["standing"]) for w in summarized["watches"]],
    )


def _watch(watch: dict[str, Any], status: dict[str, Any]) -> dict[str, Any]:
    finding = watch["finding"] or {}
    checks = finding.get("checks", [])
    standing = watch_standing(finding, status) if "outlook" in finding else finding.get("verdict")
    running = standing != finding.get("verdict")
    projected = finding["outlook"]["projected"] if running else None
    if watch.get("empty") and not finding:
        standing = "empty"
    shares_rule = sum(each["rule"] == watch["rule"] for each in status["watches"]) > 1
    name = watch.get("short_name") if shares_rule else watch.get("name")
    return {
        **({"name": name} if name else {}),
        "rule": watch["rule"],
        "instrument": watch["instrument"],
        "subject": finding.get("subject"),
        "verdict": finding.get("verdict"),
        "provisional": any(check["status"] == "unchecked" for check in checks) if finding else None,
        "values": {
            name: value for name, value in finding.get("values", {}).items() if _is_plain(value)
        },
        "standing": standing,
        "projected": round(projected, 2) if projected and _is_plain(projected) else None,
    }


def _is_plain(value: object) -> bool:
    """A finding's lists, such as one of every event, can be longer than a message."""
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, str | int | None)
