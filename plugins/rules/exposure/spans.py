"""The time that some spans leave free, and the time that they take."""

import math
from collections.abc import Iterable, Iterator

from railnoised import Span

ALWAYS = Span(-math.inf, math.inf)


def between(spans: Iterable[Span], within: Span) -> Iterator[Span]:
    start = within.start
    for span in [*sorted(spans), Span(within.end, within.end)]:
        if span.start > start and (gap := Span(start, span.start).overlap(within)):
            yield gap
        start = max(start, span.end)


def merged(spans: Iterable[Span]) -> list[Span]:
    return list(between(between(spans, ALWAYS), ALWAYS))
