"""Where a record stands now. Its last row does not say, since a clock may once have been ahead."""

from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.record.reader import Record

LEEWAY = 5.0
"""A row may begin so many seconds from now without being in the future, as two clocks differ."""


def extent_so_far(record: Record, instrument: str | None, now: float) -> Span | None:
    """The extent of one instrument or of all, less the rows that are dated in the future."""
    names = [instrument] if instrument else record.instruments()
    spans = [span for name in names if (span := record._table(name).extent(now + LEEWAY))]
    return Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None


def extent_ahead(record: Record, now: float) -> Span | None:
    """The extent of the rows that are dated in the future."""
    extent, so_far = record.extent(), extent_so_far(record, None, now)
    if not extent or extent == so_far:
        return None
    after = so_far.end if so_far else extent.start
    starts = (record.next_row(name, after) for name in record.instruments())
    return Span(min((each for each in starts if each is not None), default=after), extent.end)


def current_row(record: Record, instrument: str, now: float) -> Series:
    """The newest row that is not dated in the future. Failing that, the last, which shows as such.

    Rows that run on through the present are from before the clock was set back, so none is current.
    """
    last = record.latest(instrument)
    if len(last) and last.start[0] > now + LEEWAY:
        extent = extent_so_far(record, instrument, now)
        if extent and extent.end < now + LEEWAY:
            return record.whole_rows(instrument, Span(extent.end - 0.001, extent.end))
    return last


def last_written(record: Record) -> list[float]:
    """The end of the row that each instrument wrote last, whatever its date."""
    query = "SELECT instrument, last_t, max(id) FROM stretches GROUP BY instrument"
    rows = (
        record._table(name).read(last_t, last_t, [])
        for name, last_t, _ in record._connection.execute(query).fetchall()
    )
    return [float(each.end[0] / 1000) for each in rows if len(each)]
