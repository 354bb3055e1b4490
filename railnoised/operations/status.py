"""The state of a station: from its daemon if one is running, else from its record."""

import shutil
import sqlite3
import time
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.model.names import applies_to, parent_of
from railnoised.model.times import DAY, iso_time, local_time
from railnoised.operations import control_client
from railnoised.operations.field_log.equipment import in_use
from railnoised.operations.judging.finding_json import finding_json
from railnoised.operations.judging.watch import Watch, stored_watches
from railnoised.operations.present import current_row, extent_so_far
from railnoised.plugin.registry import Registry
from railnoised.record.connection import is_copy
from railnoised.record.reader import Record

# A loud night or an overload is news about the site; these are faults of the station.
_FAULTS = ("storage", "disk", "wal", "rejected")
_ROW_BYTES, _VALUE_BYTES = 18, 3


def status(path: Path) -> dict[str, Any]:
    """What `status --json` prints."""
    unreachable = None
    try:
        # The daemon is asked first, since it can answer when its record cannot be opened.
        if (answer := control_client.ask(path, {"op": "status"}, timeout=5)) is not None:
            return {**answer, "equipment": _equipment(path)}
    except control_client.DaemonUnreachable as error:
        unreachable = str(error)
    with Record(path) as record:
        elsewhere = _logged_elsewhere(record)
        problem = unreachable or elsewhere or _not_running(record)
        state = _from_record(record, problem, "unknown" if unreachable or elsewhere else "stopped")
    return {**state, "equipment": _equipment(path)}


def _equipment(path: Path) -> list[dict[str, Any]] | None:
    """None if the record cannot be read, which must not hide the rest of the status."""
    try:
        with Record(path) as record:
            return [each.as_json() for each in in_use(record, record.marks(), time.time())]
    except (InputError, OSError, sqlite3.Error):
        return None


def _from_record(record: Record, problem: str, state: str) -> dict[str, Any]:
    starts = record.events(kinds=["start", "reload"], limit=1, newest_first=True)
    drivers = starts[0].data.get("instruments", {}) if starts else {}
    logged = [name for name in record.instruments() if parent_of(name) in drivers]
    names = dict.fromkeys([*drivers, *(n for n in record.instruments() if n not in logged)])
    growth = sum(bytes_per_second(current_row(record, name, time.time())) for name in logged)
    return assembled(
        record.name,
        record.path.absolute(),
        record.zone,
        daemon=None,
        growth=growth if state == "stopped" else 0,
        instruments=[_instrument(record, name, drivers.get(name), state) for name in names],
        watches=[_finished(record, watch) for watch in stored_watches(record)],
        alerts=standing_alerts(record),
        outputs=[],
        problems=[problem],
    )


def assembled(
    station: str,
    record: Path,
    zone: tzinfo,
    *,
    daemon: Mapping[str, Any] | None,
    growth: float,
    instruments: Sequence[Mapping[str, Any]],
    watches: Sequence[Mapping[str, Any]],
    alerts: Mapping[str, Event],
    outputs: Sequence[Mapping[str, Any]],
    problems: Sequence[str],
) -> dict[str, Any]:
    problems = [
        *problems,
        *(f"{e['name']} is silent. {e['problem']}" for e in instruments if e["state"] == "silent"),
        *(alert.message for alert in alerts.values() if daemon and alert.data["type"] in _FAULTS),
        *(f"The watch {e['title']} has no result. {e['problem']}" for e in watches if e["problem"]),
        *(
            f"The output {e['name']} is not delivering. {e['problem']}"
            for e in outputs
            if e["problem"]
        ),
    ]
    stopped = {"started": None, "pid": None, "commit_every": None, "clock": {"synchronised": None}}
    return {
        "station": station,
        "record": str(record),
        "running": daemon is not None,
        "healthy": not problems,
        "problems": problems,
        "time": iso_time(time.time(), zone),
        **(daemon or stopped),
        "disk": disk(record, growth),
        "instruments": instruments,
        "watches": watches,
        "alerts": [
            {**alert.data, "message": alert.message, "since": iso_time(alert.time, zone)}
            for alert in alerts.values()
        ],
        "outputs": outputs,
    }


def standing_alerts(record: Record) -> dict[str, Event]:
    """The alerts that have not been cleared, by key."""
    latest = {e.data.get("key"): e for e in record.events(kinds=["alert", "alert-cleared"])}
    return {key: e for key, e in latest.items() if key and e.kind == "alert" and "type" in e.data}


def bytes_per_second(rows: Series) -> float:
    """How fast the record grows with rows like the last of these."""
    if not len(rows):
        return 0
    return float((_ROW_BYTES + _VALUE_BYTES * len(rows.values)) / (rows.end[-1] - rows.start[-1]))


def disk(record: Path, growth: float) -> dict[str, Any]:
    try:
        free = shutil.disk_usage(record.resolve().parent).free
    except OSError:
        free = 0
    return {"free_bytes": free, "days_left": round(free / growth / DAY, 1) if growth else None}


def _logged_elsewhere(record: Record) -> str | None:
    """Such a record cannot say how its station is now."""
    if is_copy(record.path):
        return "This is a backup, which no daemon logs to; ask the station's own record."
    if record.state("collector") is not None:
        return "This is a collected record, which no daemon logs to; use `railnoised fleet`."
    return None


def _not_running(record: Record) -> str:
    last = record.events(kinds=["start", "stop"], limit=1, newest_first=True)
    if not last:
        return "No daemon is logging to this record."
    if last[0].kind == "stop":
        return f"The daemon is not running: it stopped at {local_time(last[0].time, record.zone)}."
    return (
        "No daemon is logging to this record: the last one did not stop cleanly, or this is a "
        "copy made while it ran."
    )


def _instrument(record: Record, name: str, driver: str | None, state: str) -> dict[str, Any]:
    channels = [each for each in record.instruments() if applies_to(name, each)]
    ends = [span.end for each in channels if (span := current_row(record, each, time.time()).span)]
    identities = sorted(record.identities(name), key=lambda each: each.time)
    return {
        "name": name,
        "driver": driver,
        "state": state,
        "problem": None,
        "last_reading": iso_time(max(ends), record.zone) if ends else None,
        "identity": str(identities[-1].identity) if identities else None,
    }


def _finished(record: Record, watch: Watch) -> dict[str, Any]:
    try:
        extent = extent_so_far(record, None, time.time()) if watch.has_rows(record) else None
        state = watch.state(record, Registry(), extent.end) if extent else None
    except InputError as error:
        return watch.status(None, str(error))
    shown = finding_json(state.finding, record.zone) if state and state.finding else None
    return watch.status(shown, None, empty=bool(state and state.empty))
