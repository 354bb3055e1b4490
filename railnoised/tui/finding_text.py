"""A finding in words."""

from datetime import tzinfo

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from railnoised.model.finding import Check
from railnoised.tui.formatting import BAD, DOUBTFUL, GOOD, allowed, period, plain, tenths
from railnoised.tui.state.watch_state import WatchState

_STATUS_COLOURS = {"ok": GOOD, "unchecked": DOUBTFUL, "failed": BAD}
_MOST_LEFT_OUT = 50


def status_word(check: Check) -> Text:
    return Text(check.status, _STATUS_COLOURS[check.status])


def details(followed: WatchState, zone: tzinfo) -> RenderableType:
    """All that a verdict rests on."""
    if not (finding := followed.finding):
        return plain(followed.excuse)
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True, justify="right")
    table.add_column(overflow="fold")
    headline = Text()
    if figure := finding.figure:
        limit = plain(f" {figure.unit}, limit {allowed(figure)}  ")
        name = plain(figure.label + " so far" * bool(followed.outlook) + " ")
        headline = Text.assemble(name, (tenths(figure.value), "bold"), limit)
    table.add_row(followed.badge, headline + Text(followed.qualifiers, DOUBTFUL))
    if followed.span:
        table.add_row(Text("time", "dim"), Text(period(followed.span, zone)))
    for label, text in followed.outlook.lines if followed.outlook else ():
        table.add_row("", Text.assemble(plain(f"{label}: ", "bold"), plain(text)))
    for check in finding.checks:
        pending = check.status == "failed" and check in followed.pending
        remedy = f" {check.remedy}" if check.remedy and check.status != "ok" else ""
        words = plain(f"{check.name}: ", "bold"), plain(check.detail + remedy)
        table.add_row(
            Text("pending") if pending else status_word(check),
            Text.assemble(*words, plain(f" {check.citation}", "dim")),
        )
    for span, reason in finding.left_out[:_MOST_LEFT_OUT]:
        table.add_row(Text("left out", "dim"), plain(f"{period(span, zone)}: {reason}"))
    if (more := len(finding.left_out) - _MOST_LEFT_OUT) > 0:
        table.add_row(Text("left out", "dim"), f"and {more} more; `railnoised evaluate` lists all")
    for label, lines in (("note", finding.notes), ("step", finding.steps)):
        for line in lines:
            table.add_row(Text(label, "dim"), plain(line))
    return table
