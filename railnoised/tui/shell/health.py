"""Is everything logging? The answer for the top line, and the sentences under it."""

from rich.text import Text

from railnoised.model.formatting import BAD, DOUBTFUL, GOOD, tenths
from railnoised.model.times import local_time
from railnoised.tui.state.station_state import StationState
from railnoised.tui.styles import badge, plain
from railnoised.tui.times import age, moment, period

_DAYS_WORTH_COUNTING = 1000


def summary(station: StationState, width: int) -> Text:
    """The station's name, and as much of its health as fits."""
    parts = [_logging(station)]
    if station.running and station.status:
        parts += [_clock(station), _disk(station)]
    health = Text("  ").join(parts)
    name = plain(station.outline.name, "bold")
    name.truncate(max(width - health.cell_len - 3, 8), overflow="ellipsis")
    return Text.assemble(" ", name, "  ", health)


def notices(station: StationState) -> list[Text]:
    """What needs a person's attention, the most urgent first."""
    found = [_about_daemon(station)]
    zone, status = station.outline.zone, station.status
    if station.running and status:
        # A silent instrument is among the problems too, and there with its cause.
        alerts = (alert["message"] for alert in status["alerts"] if alert["type"] != "silent")
        sentences = [*status["problems"], *alerts]
        found += [notice("ALERT", BAD, sentence) for sentence in dict.fromkeys(sentences)]
    for tone in station.outline.tones[-1:]:
        heard = f"{tenths(tone.data.get('level'))} dB on {tone.instrument}"
        at = moment(tone.time, zone, seconds=False)
        found.append(notice("TONE", DOUBTFUL, f"Press t to log a calibration: {heard}, {at}."))
    if ahead := station.outline.ahead:
        since = local_time(ahead.start, zone)
        found.append(
            notice("CLOCK", DOUBTFUL, f"Rows dated in the future, from {since}, are not shown.")
        )
    return [each for each in found if each]


def notice(word: str, color: str, sentence: str) -> Text:
    return Text.assemble(" ", badge(word, color), " ", plain(sentence, color))


def _logging(station: StationState) -> Text:
    if station.unreachable:
        return badge("NO ANSWER", BAD if station.stale else DOUBTFUL)
    if not station.status:
        return Text("asking the daemon", "dim")
    if not station.running:
        if station.live:
            return badge("RECEIVING", GOOD)
        if station.outline.collected:
            return badge("NOT RECEIVING", BAD)
        return badge("NOT LOGGING", BAD) if station.outline.last_run else badge("FINISHED", "blue")
    states = [each["state"] for each in station.status["instruments"]]
    count = f"{states.count('logging')} of {len(states)}"
    if station.stale:
        return badge("STALE", BAD)
    return badge(f"LOGGING {count}", GOOD if set(states) == {"logging"} else BAD)


def _clock(station: StationState) -> Text:
    in_sync = station.status and station.status["clock"]["synchronised"]
    if in_sync is None:
        return Text("clock unchecked", "dim")
    return Text("clock in sync", GOOD) if in_sync else Text("clock NOT in sync", DOUBTFUL)


def _disk(station: StationState) -> Text:
    status = station.status or {}
    low = any(alert["type"] == "disk" for alert in status["alerts"])
    days = status["disk"]["days_left"]
    if days is None:
        room = f"{(status['disk']['free_bytes'] or 0) / 1e9:.1f} GB"
    else:
        room = (
            f"{days:.0f} days" if days < _DAYS_WORTH_COUNTING else f"{_DAYS_WORTH_COUNTING}+ days"
        )
    return Text(f"disk LOW: {room}", BAD) if low else Text(f"disk {room}", GOOD)


def _about_daemon(station: StationState) -> Text | None:
    zone, extent, run = (
        station.outline.zone,
        station.outline.extent,
        station.outline.last_run,
    )
    if station.stale:
        why = " The daemon does not answer." if station.unreachable else ""
        return notice("STALE", BAD, f"No new data for {age(station.quiet_for)}.{why}")
    if station.unreachable:
        return notice("DAEMON", DOUBTFUL, station.unreachable)
    if station.live or not station.status:
        return None
    if station.outline.collected and extent:
        last = f"{moment(extent.end, zone)}, {age(station.now - extent.end)} ago"
        return notice("NO DATA", BAD, f"The newest collected row is from {last}.")
    if run:
        clean = run.kind == "stop"
        at = run.time if clean or not extent else max(extent.end, run.time)
        when = f"{moment(at, zone)}, {age(station.now - at)} ago"
        return notice("STOPPED", BAD, f"The daemon {'stopped' if clean else 'died after'} {when}.")
    held = f"Data from {period(extent, zone)}." if extent else "The record is empty."
    return notice("NO DAEMON", "blue", held)
