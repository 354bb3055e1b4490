"""A finding in words."""

from datetime import tzinfo

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from railnoised.model.finding import Check
from railnoised.model.formatting import (
    BAD,
    COLORS,
    DOUBTFUL,
    GOOD,
    bounds_text,
    figure_text,
    limit_text,
    number_text,
    open_questions,
    qualifiers,
    summed_up,
)
from railnoised.operations.judging.watch import WatchState
from railnoised.tui.styles import badge, plain
from railnoised.tui.times import period

_MOST_LEFT_OUT = 50


def status_word(check: Check) -> Text:
    return Text(check.status, COLORS[check.status])


def standing(state: WatchState) -> tuple[str, str]:
    """A word or two that sum up a watch, and their color. A running night can only have failed."""
    if not state.finding:
        return ("REFUSED", BAD) if state.problem else ("WAITING", "default")
    verdict = state.finding.verdict
    if not state.outlook or verdict == "fail":
        return verdict.upper(), COLORS[verdict]
    if not state.live:
        return "UNFINISHED", DOUBTFUL
    if state.outlook.heading_over:
        return "HEADING OVER", BAD
    return ("IN DOUBT", DOUBTFUL) if state.failures else ("ON COURSE", GOOD)


def state_badge(state: WatchState) -> Text:
    return badge(*standing(state))


def caveats(state: WatchState) -> str:
    found = state.finding
    return ", ".join(qualifiers(found.provisional, found.simulated, "simulated")) if found else ""


def why_no_finding(state: WatchState) -> str:
    if state.about_events and not state.problem:
        return "No event in the last day." + (" Press e to mark one." if state.live else "")
    return state.problem or "Nothing to judge yet."


def title_of(state: WatchState) -> str:
    return f"{state.watch.label}: {state.finding.subject}" if state.finding else state.watch.label


def beside_headline(state: WatchState) -> list[str]:
    """The headline's bounds, the other figures, and the thresholds that the data leaves open."""
    # While a night runs, the hours to come leave every bound open, and its outlook says more.
    if state.outlook or not (finding := state.finding):
        return []
    lines = []
    for figure in finding.figures:
        bounds = bounds_text(figure)
        if figure is not finding.figure:
            could_be = f" (could be {bounds})" if bounds else ""
            limit = limit_text(figure)
            lines.append(f"{figure.label} {figure_text(figure)}{could_be}, limit {limit}")
        elif bounds:
            lines.append(f"{figure.label} could be {bounds}.")
    return [*lines, *open_questions(finding)]


def details(state: WatchState, zone: tzinfo) -> RenderableType:
    """All that a verdict rests on."""
    if not (finding := state.finding):
        return plain(why_no_finding(state))
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True, justify="right")
    table.add_column(overflow="fold")
    headline = Text()
    if figure := finding.figure:
        limit = plain(f" {figure.unit}, limit {limit_text(figure)}  ")
        name = plain(figure.label + (" so far" if state.outlook else "") + " ")
        headline = Text.assemble(name, (number_text(figure, figure.value), "bold"), limit)
    table.add_row(state_badge(state), headline + Text(caveats(state), DOUBTFUL))
    for line in beside_headline(state):
        table.add_row("", plain(line))
    if state.span:
        table.add_row(Text("time", "dim"), Text(period(state.span, zone)))
    for label, text in state.outlook.lines if state.outlook else ():
        table.add_row("", Text.assemble(plain(f"{label}: ", "bold"), plain(text)))
    for check in summed_up(finding.checks):
        pending = check.status == "failed" and check in state.pending
        remedy = f" {check.remedy}" if check.remedy and check.status != "ok" else ""
        words = plain(f"{check.name}: ", "bold"), plain(check.detail + remedy)
        table.add_row(
            Text("pending") if pending else status_word(check),
            Text.assemble(*words, plain(f" {check.citation}", "dim")),
        )
    for span, reason in finding.left_out[:_MOST_LEFT_OUT]:
        table.add_row(Text("left out", "dim"), plain(f"{period(span, zone)}: {reason}"))
    if (more := len(finding.left_out) - _MOST_LEFT_OUT) > 0:
        table.add_row(
            Text("left out", "dim"), f"and {more} more; `railnoised evaluate` lists them all"
        )
    for label, lines in (("note", finding.notes), ("step", finding.steps)):
        for line in lines:
            table.add_row(Text(label, "dim"), plain(line))
    return table
