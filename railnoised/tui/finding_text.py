"""A finding in words."""

from datetime import tzinfo

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from railnoised.model.finding import Check, Detail, Finding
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
    tenths,
)
from railnoised.operations.judging.watch import WatchState
from railnoised.operations.summaries.causes import percent
from railnoised.tui.styles import badge, gauge, plain
from railnoised.tui.times import period

_MOST_LEFT_OUT = 50
_BAR = 16


def status_word(check: Check) -> Text:
    return Text(check.status, COLORS[check.status])


def standing(state: WatchState) -> tuple[str, str]:
    """A word or two that sum up a watch, and their color. A running night can only have failed."""
    if not state.finding:
        idle = "EMPTY" if state.empty else "WAITING"
        return ("REFUSED", BAD) if state.problem else (idle, "default")
    verdict = state.finding.verdict
    if not state.outlook or verdict == "fail":
        return verdict.upper(), COLORS[verdict]
    if not state.live:
        return "UNFINISHED", DOUBTFUL
    if state.outlook.heading_over:
        return "HEADING OVER", BAD
    return ("IN DOUBT", DOUBTFUL) if state.failures else ("ON COURSE", GOOD)


def is_provisional_verdict(state: WatchState) -> bool:
    """Whether its word is a pass or a fail, which would be taken as firm if it stood alone."""
    provisional = bool(state.finding and state.finding.provisional)
    return provisional and standing(state)[0].lower() in ("pass", "fail")


def state_badge(state: WatchState, *, narrow: bool = False) -> Text:
    """A `narrow` line may have no room for the caveats, so its badge says provisional itself."""
    word, color = standing(state)
    return badge(f"{word} prov." if narrow and is_provisional_verdict(state) else word, color)


def caveats(state: WatchState, *, narrow: bool = False) -> str:
    if not (found := state.finding):
        return ""
    provisional = found.provisional and not (narrow and is_provisional_verdict(state))
    return ", ".join(qualifiers(provisional, found.simulated, "simulated"))


def vacancy(state: WatchState) -> Text:
    """The last sleep's verdict stays in view after the crew has left."""
    return Text("empty now" if state.empty and state.finding else "", "dim")


def why_no_finding(state: WatchState) -> str:
    if state.about_events and not state.problem:
        return "No event in the last day." + (" Press e to mark one." if state.live else "")
    if state.empty and not state.problem:
        return "The log has no occupied entry for this time, so nothing is judged."
    return state.problem or "Nothing to judge yet."


def title_of(state: WatchState) -> str:
    return f"{state.watch.title}: {state.finding.subject}" if state.finding else state.watch.title


def causes_line(finding: Finding | None, width: int) -> Text:
    """Each cause's share, the greatest first, and its level too if there is room."""
    causes = sorted(finding.causes if finding else (), key=lambda each: -each.share)
    for with_levels in (True, False):
        parts = [
            Text.assemble(
                plain(each.name),
                (f" {percent(each.share)}", "bold"),
                (
                    f" {tenths(each.level)} dB" if with_levels and each.level is not None else "",
                    "dim",
                ),
            )
            for each in causes
            if each.share > 0
        ]
        if (line := Text("  ").join(parts)).cell_len <= width:
            return line
    # A figure that is cut short would read as another.
    while parts and Text("  ").join(parts).cell_len + 2 > width:
        parts.pop()
    return Text("  ").join(parts) + Text(" …")


def _causes_table(finding: Finding) -> Table:
    table = Table.grid(padding=(0, 2))
    for side in ("left", "left", "right", "right"):
        table.add_column(justify=side)
    for each in finding.causes:
        level = "" if each.level is None else f"{tenths(each.level)} dB"
        table.add_row(plain(each.name), gauge(each.share, _BAR, "cyan"), percent(each.share), level)
    return table


def _detail_table(detail: Detail) -> RenderableType:
    table = Table(box=None, pad_edge=False, header_style="dim", show_header=any(detail.headings))
    for heading in detail.headings:
        table.add_column(plain(heading), overflow="fold")
    for row in detail.rows:
        table.add_row(*map(plain, row))
    return Group(plain(detail.title, "bold"), table)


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
        table.add_row(plain(finding.period_name or "time", "dim"), Text(period(state.span, zone)))
    for label, text in state.outlook.lines if state.outlook else ():
        table.add_row("", Text.assemble(plain(f"{label}: ", "bold"), plain(text)))
    if finding.causes:
        table.add_row(Text("causes", "dim"), _causes_table(finding))
    for check in summed_up(finding.checks):
        pending = check.status == "failed" and check in state.pending
        remedy = f" {check.remedy}" if check.remedy and check.status != "ok" else ""
        words = plain(f"{check.name}: ", "bold"), plain(check.detail + remedy)
        table.add_row(
            Text("pending") if pending else status_word(check),
            Text.assemble(*words, plain(f" {check.citation}", "dim")),
        )
    for detail in finding.details:
        table.add_row()
        table.add_row(Text("detail", "dim"), _detail_table(detail))
    if finding.details:
        table.add_row()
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
