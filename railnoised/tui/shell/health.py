"""Is everything logging? The answer for the top line, and the sentences under it."""

from rich.text import Text

from railnoised.tui.formatting import BAD, DOUBTFUL, GOOD, age, badge, moment, period, plain, tenths
from railnoised.tui.state.station_state import StationState

_DAYS_WORTH_COUNTING = 1000


def summary(situation: StationState, width: int) -> Text:
    """The station's name, and as much of its health as fits."""
    parts = [_logging(situation)]
    if situation.running and situation.status:
        parts += [_clock(situation), _disk(situation)]
    health = Text("  ").join(parts)
    name = plain(situation.contents.name, "bold")
    name.truncate(max(width - health.cell_len - 3, 8), overflow="ellipsis")
    return Text.assemble(" ", name, "  ", health)


def notices(situation: StationState) -> list[Text]:
    """What needs a person's attention, the most urgent first."""
    found = [_about_daemon(situation)]
    zone, status = situation.contents.zone, situation.status
    if situation.running and status:
        # A silent instrument is among the problems too, and there with its cause.
        alerts = (alert["message"] for alert in status["alerts"] if alert["type"] != "silent")
        sentences = [*status["problems"], *alerts]
        found += [notice("ALERT", BAD, sentence) for sentence in dict.fromkeys(sentences)]
    for tone in situation.contents.tones[-1:]:
        heard = f"{tenths(tone.data.get('level'))} dB on {tone.instrument}"
        at = moment(tone.time, zone, seconds=False)
        found.append(notice("TONE", DOUBTFUL, f"Press t to log a calibration: {heard}, {at}."))
    return [each for each in found if each]


def notice(word: str, colour: str, sentence: str) -> Text:
    return Text.assemble(" ", badge(word, colour), " ", plain(sentence, colour))


def _logging(situation: StationState) -> Text:
    if situation.unreachable:
        return badge("NO ANSWER", BAD if situation.stale else DOUBTFUL)
    if not situation.status:
        return Text("asking the daemon", "dim")
    if not situation.running:
        if situation.live:
            return badge("RECEIVING", GOOD)
        return (
            badge("NOT LOGGING", BAD) if situation.contents.last_run else badge("FINISHED", "blue")
        )
    states = [each["state"] for each in situation.status["instruments"]]
    count = f"{states.count('logging')} of {len(states)}"
    if situation.stale:
        return badge("STALE", BAD)
    return badge(f"LOGGING {count}", GOOD if set(states) == {"logging"} else BAD)


def _clock(situation: StationState) -> Text:
    synchronised = situation.status and situation.status["clock"]["synchronised"]
    if synchronised is None:
        return Text("clock unchecked", "dim")
    return Text("clock in sync", GOOD) if synchronised else Text("clock NOT in sync", DOUBTFUL)


def _disk(situation: StationState) -> Text:
    status = situation.status or {}
    low = any(alert["type"] == "disk" for alert in status["alerts"])
    days = status["disk"]["days_left"]
    if days is None:
        room = f"{(status['disk']['free_bytes'] or 0) / 1e9:.1f} GB"
    else:
        room = (
            f"{days:.0f} days" if days < _DAYS_WORTH_COUNTING else f"{_DAYS_WORTH_COUNTING}+ days"
        )
    return Text(f"disk LOW: {room}", BAD) if low else Text(f"disk {room}", GOOD)


def _about_daemon(situation: StationState) -> Text | None:
    zone, extent, run = (
        situation.contents.zone,
        situation.contents.extent,
        situation.contents.last_run,
    )
    if situation.stale:
        why = " The daemon does not answer." * bool(situation.unreachable)
        return notice("STALE", BAD, f"No new data for {age(situation.quiet_for)}.{why}")
    if situation.unreachable:
        return notice("DAEMON", DOUBTFUL, situation.unreachable)
    if situation.live or not situation.status:
        return None
    if run:
        clean = run.kind == "stop"
        at = run.time if clean or not extent else max(extent.end, run.time)
        when = f"{moment(at, zone)}, {age(situation.now - at)} ago"
        return notice("STOPPED", BAD, f"The daemon {'stopped' if clean else 'died after'} {when}.")
    held = f"Data from {period(extent, zone)}." if extent else "The record is empty."
    return notice("NO DAEMON", "blue", held)
