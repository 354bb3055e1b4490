"""What the record itself adds to the log sheet: instruments, weather and interruptions."""

from collections import Counter
from collections.abc import Callable, Iterator

from railnoised.model.measurements.quantity import Combine
from railnoised.model.measurements.units import MS_PER_MPH
from railnoised.model.names import parent_of
from railnoised.model.times import duration_text
from railnoised.report.blocks import Heading, Paragraph, Table
from railnoised.report.content import Block
from railnoised.report.sections.formatting import Computed, moment, value_text
from railnoised.report.sections.scope import Scope

_INTERRUPTIONS = ("outage", "recovery", "clock-step", "stall", "start", "stop", "reload")
_MOST_LISTED = 200


def _wind(speed: float) -> str:
    return f"{speed / MS_PER_MPH:.1f} mph ({speed:.1f} m/s)"


_WEATHER: dict[str, tuple[str, Callable[[float], str]]] = {
    "wind_speed": ("Wind", _wind),
    "wind_gust": ("Gusts", _wind),
    "wind_direction": ("Wind from", lambda degrees: f"{degrees:.0f}°"),
    "temperature": ("Temperature", lambda c: f"{c * 1.8 + 32:z.0f} °F ({c:z.1f} °C)"),
    "humidity": ("Humidity", lambda share: f"{share:.0f}%"),
    "rain": ("Rain", lambda depth: f"{depth:.1f} mm in all"),
}


def instruments(scope: Scope) -> Iterator[Block]:
    rows: list[list[object]] = []
    for stored in scope.identities:
        identity = stored.identity
        model = " ".join(filter(None, (identity.maker, identity.model)))
        model += f"\nfirmware {identity.firmware}" if identity.firmware else ""
        settings = value_text(identity.settings, scope.anonymous)
        since = moment(stored.time, scope.zone)
        rows.append([stored.instrument, model.strip(), identity.serial or None, settings, since])
    known = {stored.instrument for stored in scope.identities}
    for name in (*scope.meters, *scope.sensors):
        if not known & {name, parent_of(name)}:
            rows.append([name, "not reported by the instrument", None, None, None])
    if rows:
        yield Heading("Instruments", 2)
        yield Table(["Name", "Model", "Serial", "Settings", "Since"], rows)


def weather(scope: Scope) -> Iterator[Block]:
    if not (scope.record and scope.span):
        return
    rows = []
    for instrument in (*scope.meters, *scope.sensors):
        for name, totals in scope.record.totals(instrument, scope.span, _WEATHER).items():
            if not len(totals.start):
                continue
            title, text = _WEATHER[name]
            combine = totals.quantity.combine
            low, mean, high = (
                Computed(text(float(each[0]))) for each in (totals.low, totals.values, totals.high)
            )
            cells = [
                None if combine is Combine.MAXIMUM else mean,
                low if combine is Combine.MEAN else None,
                high if combine in (Combine.MEAN, Combine.MAXIMUM) else None,
            ]
            rows.append([title, *cells, instrument, duration_text(float(totals.seconds[0]))])
    if rows:
        yield Table(["Over the period", "Mean", "Lowest", "Highest", "From", "Data for"], rows)


def interruptions(scope: Scope) -> Iterator[Block]:
    if not (scope.record and scope.span and scope.meters):
        return
    events = scope.record.events(scope.span, _INTERRUPTIONS)
    # An outage that began earlier and had not ended is the reason for a gap at the start.
    for name in (*scope.meters, *scope.sensors):
        earlier = scope.span._replace(start=0, end=scope.span.start)
        kinds = ("outage", "recovery", "start", "stop")
        last = scope.record.events(earlier, kinds, instrument=name, limit=1, newest_first=True)
        events += [e for e in last if e.kind in ("outage", "stop") and e not in events]
    events = sorted((e for e in events if scope.is_ours(e.instrument)), key=lambda e: e.time)
    yield Heading("Outages and clock steps", 2)
    if not events:
        yield Paragraph("The record has none in this period.")
        return
    if len(events) > _MOST_LISTED:
        tally = ", ".join(f"{n:,} {kind}" for kind, n in Counter(e.kind for e in events).items())
        yield Paragraph(
            f"The record's table of events has {tally} in this period. {_MOST_LISTED} are listed: "
            "the clock steps, then the earliest of the others."
        )
        events.sort(key=lambda event: event.kind != "clock-step")

    def told(kind: str, message: str) -> str:
        # These name the record or the station's file, which may be named after the employee.
        return "" if scope.anonymous and kind in ("start", "reload") else message

    yield Table(
        ["Time", "Event", "Instrument", "Detail"],
        [
            [moment(e.time, scope.zone), e.kind, e.instrument or "all", told(e.kind, e.message)]
            for e in events[:_MOST_LISTED]
        ],
    )
