"""A finding as `evaluate --json` and the watches give it."""

import math
from dataclasses import asdict
from datetime import datetime, tzinfo
from typing import Any

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Figure, Finding
from railnoised.model.times import iso_time
from railnoised.record.json_values import plain


def finding_json(finding: Finding, zone: tzinfo) -> dict[str, Any]:
    start, end = (iso_time(edge, zone) for edge in finding.span) if finding.span else (None, None)
    shown = {
        "subject": finding.subject,
        "start": start,
        "end": end,
        "verdict": finding.verdict,
        "provisional": finding.provisional,
        "simulated": finding.simulated,
        "instrument": finding.instrument,
        "quantity": finding.quantity,
        "values": {key: _two_decimals(key, value) for key, value in plain(finding.values).items()},
        "figures": [_figure_json(figure) for figure in finding.figures],
        "checks": [
            {"name": c.name, "status": c.status, "detail": c.detail, "citation": c.citation}
            for c in finding.checks
        ],
        "left_out": [
            {"start": iso_time(span.start, zone), "end": iso_time(span.end, zone), "reason": reason}
            for span, reason in finding.left_out
        ],
        "notes": list(finding.notes),
        "digest": finding.digest,
    }
    return shown | ({"outlook": plain(asdict(finding.outlook))} if finding.outlook else {})


def watch_standing(finding: dict[str, Any], state: dict[str, Any]) -> str:
    """A watch's finding in a word or two, given the status that it is part of.

    A night that is not over has no verdict but fail: its coverage is short until it ends.
    """
    now, end = (datetime.fromisoformat(t) for t in (state["time"], finding["end"] or state["time"]))
    if (
        not (state["running"] and "outlook" in finding and now < end)
        or finding["verdict"] == "fail"
    ):
        return str(finding["verdict"])
    if finding["outlook"]["heading_over"]:
        return "heading over"
    failed = [check["name"] for check in finding["checks"] if check["status"] == "failed"]
    doubts = [name for name in failed if name != "coverage"]
    return f"in doubt ({', '.join(doubts)})" if doubts else "in progress"


def _figure_json(figure: Figure) -> dict[str, Any]:
    numbers = {name: getattr(figure, name) for name in ("value", "limit", "least", "most")}
    return {"label": figure.label} | {
        name: None if each is None or not math.isfinite(each) else float(rounded(each, 2))
        for name, each in numbers.items()
    }


def _two_decimals(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _two_decimals(name, each) for name, each in value.items()}
    if isinstance(value, list):
        return [_two_decimals(key, each) for each in value]
    # Coverage is a share: at two decimals 0.9899 would read as the 0.99 that it misses.
    decimals = 6 if key == "coverage" else 2
    return float(rounded(value, decimals)) if isinstance(value, float) else value
