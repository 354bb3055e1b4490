"""What History says around its plot, and of the period under the cursor or the picked span."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import tzinfo

from rich.text import Text

from railnoised.acoustics.bands import Band, band_of
from railnoised.model.formatting import BAD, DOUBTFUL, GOOD
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span
from railnoised.model.times import duration_text
from railnoised.tui.plotting.lanes import PROPOSED, SURE
from railnoised.tui.plotting.layers import Bars, Limit
from railnoised.tui.plotting.plot import Plot
from railnoised.tui.plotting.time_plot import KEY
from railnoised.tui.plotting.time_window import TimeWindow
from railnoised.tui.plotting.timeline import EVENT_SIGNS, MARK_SIGNS, Timeline, touches
from railnoised.tui.quantities import amount, broadband, unit
from railnoised.tui.styles import plain
from railnoised.tui.times import period


def heading(
    timeline: Timeline, window: TimeWindow, limits: Sequence[Limit], live: bool, width: int
) -> Text:
    scale = f"{duration_text(timeline.span.seconds)}, {duration_text(window.step)} a bar"
    parts = [
        plain(f" {timeline.instrument} {timeline.quantity.name}", "bold"),
        Text(f"{unit(timeline.quantity)} over {scale}", "dim"),
        *(Text.assemble(("╌ ", limit.colour), plain(limit.label)) for limit in limits),
        *([Text("live", GOOD)] if live else []),
    ]
    line = Text("  ").join(parts)
    room = width - line.cell_len - KEY.cell_len - 1
    return line + Text(" " * room) + KEY if room > 2 else line


def readout(
    timeline: Timeline,
    span: Span,
    totals: Mapping[str, Totals],
    zone: tzinfo,
    picked: bool,
    width: int,
) -> list[Text]:
    """The time and the plotted quantity; the other quantities; the marks and events."""
    name = timeline.quantity.name
    first = Text.assemble(("━ ", "magenta") if picked else ("▲ ", "bold"), period(span, zone), "  ")
    present = {each: found for each, found in totals.items() if len(found.start)}
    if own := present.get(name):
        first += _value(own, "bold cyan")
        if own.low[0] != own.high[0]:
            low, high = (amount(float(each[0]), own.quantity) for each in (own.low, own.high))
            first += Text(f" ({low} to {high})", "dim")
    else:
        first += Text("no data", f"bold {BAD}")

    others = [_value(present[each], "") for each in broadband(present) if each != name]
    # A figure that is cut short would read as another.
    while sum(each.cell_len + 2 for each in others) > width:
        others.pop()
    third = [*_warnings(own, span, timeline.logged), *_marks_and_events(timeline, span)]
    return [first, *(Text("  ") + Text("  ").join(parts) for parts in (others, third))]


def show_spectrum(plot: Plot, totals: Mapping[str, Totals], title: str) -> None:
    """The bands of one kind of level: an equivalent level, if there is a choice."""
    kinds: dict[str, dict[Band, float]] = {}
    for name, found in totals.items():
        if (band := band_of(name)) and len(found.start):
            kinds.setdefault(name.partition("_")[0], {})[band] = float(found.values[0])
    if not kinds:
        plot.show(title=f"No spectrum {title}")
        return
    kind = min(kinds, key=lambda each: not each.endswith("eq"))
    bands = sorted(kinds[kind])
    levels = [kinds[kind][band] for band in bands]
    loudest = max(bands, key=kinds[kind].__getitem__)
    top = -(-max(levels) // 10) * 10
    plot.show(
        Bars([band.number for band in bands], levels, colour="blue"),
        title=f"{kind} by band {title}: highest at {_hertz(loudest)} Hz",
        x_ticks={band.number: _hertz(band) for band in bands if band.number % 3 == 0},
        y_range=(max(min(levels) // 10 * 10, top - 70), top),
    )


def _hertz(band: Band) -> str:
    return f"{band.nominal / 1000:g}k" if band.nominal >= 1000 else f"{band.nominal:g}"


def _value(totals: Totals, style: str) -> Text:
    quantity = totals.quantity
    shown = amount(float(totals.values[0]), quantity)
    suffix = "" if quantity.unit == "dB" and not style else f" {unit(quantity)}"
    return Text.assemble((f"{quantity.name} ", "dim"), (shown + suffix, style))


def _warnings(totals: Totals | None, span: Span, logged: Span | None) -> list[Text]:
    if not totals:
        return []
    doubts = [Text(name.replace("_", " "), DOUBTFUL) for name in Flag(int(totals.flags[0])).names]
    expected = logged and span.overlap(logged)
    missing = expected.seconds - float(totals.seconds[0]) if expected else 0
    return ([Text(f"{duration_text(missing)} not counted", BAD)] if missing > 0.5 else []) + doubts


def _marks_and_events(timeline: Timeline, span: Span) -> list[Text]:
    heard = [each for each in timeline.heard if touches(each.start, each.end, span)]
    counts = Counter((each.name, each.proposed, each.author) for each in heard)
    found = [
        (
            PROPOSED if proposed else SURE,
            name
            + (f" \N{MULTIPLICATION SIGN}{count}" if count > 1 else "")
            + f" ({'proposed' if proposed else author})",
        )
        for (name, proposed, author), count in counts.most_common()
    ]
    found[:0] = [
        (MARK_SIGNS[mark.kind], f"{mark.note or mark.kind} ({mark.author})")
        for mark in timeline.marks
        if touches(mark.start, mark.end, span)
    ]
    found += [
        (EVENT_SIGNS[event.kind], event.message or event.kind)
        for event in timeline.events
        if touches(event.time, event.end, span)
    ]
    return [Text.assemble((sign, "bold magenta"), plain(f" {words}")) for sign, words in found[:9]]
