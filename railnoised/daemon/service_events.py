"""The events that say when and why the station was not logging."""

import os
from importlib.metadata import version

from railnoised.daemon.clock import Step
from railnoised.model.measurements.reading import Event
from railnoised.model.times import duration_text, local_time
from railnoised.operations.judging.watch import watches_data
from railnoised.operations.present import LEEWAY, last_written
from railnoised.operations.station_file import Station
from railnoised.record.reader import Record


def started(station: Station, record: Record | None, now: float) -> Event:
    message = f"Logging to {station.record}."
    data = {**_setup(station), "version": version("railnoised"), "pid": os.getpid()}
    last = record.events(kinds=["start", "stop"], limit=1, newest_first=True) if record else []
    if record and last and last[0].kind == "start":
        ended = _crashed_after(record, now)
        data["crashed_after"] = ended
        message += (
            " The last run did not stop cleanly: it was killed, lost power or could not write "
            f"after {local_time(ended, station.zone)}."
        )
    return Event("start", now, message, data=data)


def _crashed_after(record: Record, now: float) -> float:
    """The last sign of life of a run that never stopped, by its clock as that was last set."""
    (last,) = record.events(kinds=["start", "clock-step"], limit=1, newest_first=True)
    step = last.data.get("seconds", 0)
    since = last.end if step > 0 and last.end else last.time
    ends = last_written(record)
    past = [end for end in ends if since <= end <= now + LEEWAY]
    # Unless that run's clock was set back, rows after `now` mean that this one's is behind.
    return max([since, *(past if past or step < 0 else ends)])


def reloaded(station: Station, now: float) -> Event:
    return Event("reload", now, f"Read {station.path.name} again.", data=_setup(station))


def stepped(step: Step) -> Event:
    length = duration_text(abs(step.after - step.before))
    if step.asleep:
        return Event("stall", step.before, f"The machine slept for {length}.", end=step.after)
    message = f"The clock was set {'forward' if step.after > step.before else 'back'} by {length}."
    start, end = sorted((step.before, step.after))
    return Event("clock-step", start, message, end=end, data={"seconds": step.after - step.before})


def stalled(seconds: float, now: float) -> Event:
    message = f"The daemon was suspended or held up for {duration_text(seconds)}."
    return Event("stall", now - seconds, message, end=now)


def _setup(station: Station) -> dict[str, object]:
    """Without options, which may hold passwords."""
    return {
        "instruments": {name: part.kind for name, part in station.instruments.items()},
        **watches_data(station.watches),
    }
