"""Reading what a real daemon has logged so far."""

from railnoised import Series, Span
from railnoised.record.reader import Record
from tests.support import wait_for

STEADY = '''
class Counting(Driver):
    """Counts by the monotonic clock and catches up, as a meter behind a buffer does."""

    async def readings(self, session):
        began = time.monotonic()
        for count in range(1, 10**6):
            await asyncio.sleep(began + count - time.monotonic())
            yield Reading({"LAeq": 30 + count / 100}, duration=1)
'''


def station(folder, instruments, *more):
    """A station file. `instruments` gives each one's keys, as TOML."""
    tables = [f"[instruments.{name}]\n{keys}" for name, keys in instruments.items()]
    path = folder / "station.toml"
    path.write_text("\n".join([*more, *tables]) + "\n")
    return path


def rows(path, instrument):
    with Record(path.with_suffix(".db")) as record:
        if instrument not in record.instruments():
            return Series.joined([])
        return record.series(instrument, Span(-1e11, 1e11))


def events(path, *kinds, instrument=None):
    with Record(path.with_suffix(".db")) as record:
        found = record.events(kinds=kinds or None)
    found.sort(key=lambda event: event.id)
    return [event for event in found if instrument in (None, event.instrument)]


def alerts(path, key):
    return [e.kind for e in events(path, "alert", "alert-cleared") if e.data["key"] == key]


def more_rows(path, instrument, count):
    wanted = len(rows(path, instrument)) + count
    wait_for(lambda: len(rows(path, instrument)) >= wanted, what=f"rows of {instrument}")


def assert_counted(stored):
    """Every reading of `Counting` is there, once."""
    assert stored.seconds.sum() == round((stored["LAeq"][-1] - 30) * 100)


def assert_holes_explained(path, instrument):
    """Each hole lies within an event, give or take the seconds at its ends."""
    stored, spans, since = rows(path, instrument), [], None
    for event in events(path, "gap", "stall", "clock-step", "outage", "recovery"):
        if event.instrument not in (None, instrument):
            continue
        if event.kind == "recovery":
            spans.append(Span(since, event.time))
        elif event.kind == "outage":
            since = event.time
        else:
            spans.append(Span(event.time, event.end))
    for hole in stored.gaps(stored.span):
        assert any(s.start - 2 <= hole.start and hole.end <= s.end + 2 for s in spans), hole
