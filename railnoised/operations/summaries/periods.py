"""Cutting a span into periods that follow the local clock."""

from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from railnoised.model.errors import InputError
from railnoised.model.measurements.series import Floats
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text


def local_days(span: Span, zone: tzinfo) -> list[date]:
    """Each local date that a span touches, and the one after."""
    first, last = (datetime.fromtimestamp(edge, zone).date() for edge in span)
    return [first + timedelta(number) for number in range((last - first).days + 2)]


def at_hour(day: date, hour: int, zone: tzinfo) -> float:
    return datetime.combine(day, time(hour), zone).timestamp()


def period_edges(span: Span, every: float, zone: tzinfo, most: int) -> Floats:
    """Ascending edges from at or before the span's start to at or after its end.

    Whole days run from local midnight to midnight, so they may last 23 or 25 hours. Periods that
    divide a day start again at each midnight; others just run on from the first.
    """
    if span.seconds / every > most:
        raise InputError(
            f"{duration_text(span.seconds)} holds over {most:,} periods of {duration_text(every)}; "
            "give a longer --every, or --from and --to."
        )
    days = int(every // DAY) if every % DAY == 0 else 0
    reach = Span(span.start, span.end + days * DAY)
    midnights = np.array([at_hour(day, 0, zone) for day in local_days(reach, zone)])
    if days:
        edges = midnights[::days]
    elif every > 3600 and every % 3600 == 0 and DAY % every == 0:
        hours = range(0, 24, int(every // 3600))
        edges = np.unique([at_hour(day, h, zone) for day in local_days(span, zone) for h in hours])
    elif DAY % every == 0:
        daily = (np.arange(first, last - 1e-4, every) for first, last in pairwise(midnights))
        edges = np.concatenate([*daily, midnights[-1:]])
    else:
        first = (span.start - midnights[0]) // every
        edges = midnights[0] + every * np.arange(first, first + span.seconds // every + 3)
    first_edge = np.searchsorted(edges, span.start + 1e-4) - 1
    return edges[first_edge : np.searchsorted(edges, span.end - 1e-4) + 1]
